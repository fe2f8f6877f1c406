# bash completion for tephrafs, mkfs.tephrafs, fsck.tephrafs and tephractl.
# Commands and options are read from each program's --help, so they cannot fall behind it.
# shellcheck shell=bash

_tephrafs_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$2" -- "$1")
}

# Completes the last of a list that is parted by commas.
_tephrafs_offer_in_list() {
    mapfile -t COMPREPLY < <(compgen -P "${1%"${1##*,}"}" -W "$2" -- "${1##*,}")
    if [[ ${COMPREPLY[*]} == *= ]]; then compopt -o nospace 2>/dev/null; fi
}

_tephrafs_options() {
    "$@" --help 2>/dev/null | grep -oE '(^|[[ |])--?[a-zA-Z][a-z-]*' | tr -d '[ |'
    echo --help --version
}

# Leaving COMPREPLY empty lets bash complete a file's name.
_tephrafs() {
    local word=$2 previous=$3 command=("$1")
    COMPREPLY=()
    if [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD - 2]}; fi
    if [[ $1 == *tephractl ]]; then
        if ((COMP_CWORD == 1)); then
            _tephrafs_offer "$word" "$("$1" --help | awk '/^  [a-z]/ { print $1 }') --help --version"
            return
        fi
        command+=("${COMP_WORDS[1]}")
        if [[ ${command[1]} == snapshot || ${command[1]} == update || ${command[1]} == key ]] && ((COMP_CWORD == 2)); then
            _tephrafs_offer "$word" "$("${command[@]}" --help | awk '/^  [a-z]/ { print $1 }') --help"
            return
        fi
    fi

    case $previous in
    --chip) _tephrafs_offer "$word" 'nor-4m nor-64m nand-128m nand-256m fmc-4g fmc-8g fmc-16g fmc-128g vvdn-512g' ;;
    *compress) _tephrafs_offer "$word" 'zstd zlib none' ;;
    --setup | --run | --check) mapfile -t COMPREPLY < <(compgen -c -- "$word") ;;
    --keep) compopt -o filenames 2>/dev/null; mapfile -t COMPREPLY < <(compgen -d -- "$word") ;;
    --endurance) _tephrafs_offer "$word" '3000 10000 60000 100000' ;;
    --dialect) _tephrafs_offer "$word" 'buildroot openembedded' ;;
    -o) _tephrafs_offer_in_list "$word" 'ro commit= compress= cache= queue= noqueue salvage snapshot= sync dirsync allow_other
        key-file= ask-passphrase keyring=' ;;
    *)
        if [[ $word == -* ]]; then
            _tephrafs_offer "$word" "$(_tephrafs_options "${command[@]}" | sort -u)"
        elif [[ ${command[1]-} == inject ]] && ((COMP_CWORD > 2)); then
            _tephrafs_offer_in_list "$word" "$("${command[@]}" --help | grep -oE '^  [a-z-]+=') none"
        fi
        ;;
    esac
}

complete -o default -o bashdefault -F _tephrafs tephrafs mkfs.tephrafs fsck.tephrafs tephractl
