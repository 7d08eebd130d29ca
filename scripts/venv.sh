# Sourced by the other scripts. `ensure_venv EXTRA...` makes or updates .venv.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv

# The extra that suits this machine's GPU, or nothing. CUDA 13 needs driver 580 and sm_75.
gpu_extra() {
    { nvidia-smi --query-gpu=driver_version,compute_cap --format=csv,noheader 2>/dev/null || true; } |
        awk -F', ' '/^[0-9]/ { found = 1; if ($1 + 0 < 580 || $2 + 0 < 7.5) old = 1 }
                    END { if (found) print (old ? "cuda12" : "cuda13") }'
}

find_python() {
    local python
    for python in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    echo "gpuped needs Python 3.11 or later. Install one, or set PYTHON to it." >&2
    return 1
}

ensure_venv() {
    local version extra python missing=()
    version=$({ echo "$root"; cat "$root/pyproject.toml"; } | cksum)
    for extra in base "$@"; do
        [[ $(cat "$venv/.has-$extra" 2>/dev/null) == "$version" ]] || missing+=("$extra")
    done
    ((${#missing[@]})) || return 0

    echo "Installing gpuped into $venv" >&2
    mkdir -p "$venv"
    (
        # The tasks of a cluster job may all start at once.
        if command -v flock >/dev/null; then flock 9; fi
        if [[ ! -x $venv/bin/pip ]]; then
            python=$(find_python)
            "$python" -m venv "$venv"
        fi
        cd "$root"
        IFS=,
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
            --editable ".${1:+[$*]}" >&2
        # An editable install leaves this to each start, which may not be allowed to keep it.
        "$venv/bin/python" -m compileall -q gpuped hydra_plugins >&2 || true
        for extra in "${missing[@]}"; do echo "$version" >"$venv/.has-$extra"; done
    ) 9>"$venv/.lock"
}

ensure_test_venv() {
    local cuda
    cuda=$(gpu_extra)
    # NVRTC compiles the kernels without a GPU.
    if [[ -z $cuda && $(uname) == Linux ]]; then cuda=cuda13; fi
    # Pip need not compile the thousands of modules that no test uses.
    PIP_COMPILE=0 ensure_venv dev $cuda
}
