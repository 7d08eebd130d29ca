"""Works out the static fields: distances to the exits and to the walls."""
