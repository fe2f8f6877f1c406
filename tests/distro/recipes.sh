# shellcheck shell=sh
# Reads and runs the recipes of tools/buildroot and tools/openembedded without either system.
unset MAKEFLAGS DRIVERS COMPRESSORS TOOLS STATIC LIBPCI LIBDEFLATE SOURCE_DATE_EPOCH
kconfig=$TEPHRA_SOURCE/tools/buildroot/package/tephrafs/Config.in
layer=$TEPHRA_SOURCE/tools/openembedded
recipe=$(echo "$layer"/recipes-filesystems/tephrafs/tephrafs_*.bb)

sorted() { xargs -n 1 | LC_ALL=C sort -u | xargs; }
upper() { echo "$1" | tr '[:lower:]' '[:upper:]'; }

# same WHAT WORDS WORDS: the two lists must hold the same words.
same() {
    set -- "$1" "$(echo "$2" | sorted)" "$(echo "$3" | sorted)"
    [ "$2" = "$3" ] || { echo "$1: expected '$2', and got '$3'" && return 1; }
}

# among WHAT WORDS WORDS: each word of the first list must be in the second.
among() {
    same "$1" "$2 $3" "$3"
}

# ours VARIABLE [OPTION...] prints a variable of our own Makefile.
ours() {
    name=$1
    shift
    make -s -C "$TEPHRA_SOURCE" BUILD="$PWD/unused" --eval "show: ; @echo \$($name)" "$@" show
}

# packages SYSTEM MODULE... prints the packages that hold these modules of pkg-config.
packages() {
    system=$1
    shift
    for module; do
        case $system:$module in
        buildroot:fuse3) echo libfuse3 ;;
        buildroot:uuid) echo util-linux ;;
        openembedded:uuid) echo util-linux-libuuid ;;
        *:libzstd) echo zstd ;;
        *:libpci) echo pciutils ;;
        *) echo "$module" ;;
        esac
    done
}

buildroot() {
    make -s -f "$TEPHRA_SOURCE/tests/distro/buildroot.make" "$@"
}

# buildroot_gives COMMANDS VARIABLES [SETTING...] prints variables of our Makefile, as those commands would set them.
buildroot_gives() {
    commands=$1 names=$2
    shift 2
    buildroot RUN="$commands" "$@" \
        MAKE="make -s -o all BUILD=$PWD/unused --eval 'show: ; @echo \$\$(foreach name,$names,\$\$(\$\$(name)))' show"
}

# selected SYMBOL... prints those symbols, and all that they select in the package's Config.in, as settings.
selected() {
    for symbol; do
        awk -v symbol="$symbol" '/config / { is_wanted = $2 == symbol; if (is_wanted) print symbol "=y" }
            is_wanted && $1 == "select" { print $2 "=y" }' "$kconfig"
    done
}

# bitbake_value NAME FILE prints what a line of that file assigns to the name.
bitbake_value() {
    awk -F '"' -v name="$1" 'index($0, name " ") == 1 { print $2 }' "$2"
}

# bitbake_function NAME FILE prints the body of a shell function. Its variables can then come from the shell's.
bitbake_function() {
    sed -n "/^$1() {\$/,/^}\$/p" "$2" | sed '1d; $d'
}

# Each driver and compressor of options.mk, alone, must reach make and bring just the packages that it needs.
# shellcheck disable=SC2046,SC2086 # Each setting and each module is a word.
check_buildroot_parts() {
    for part in $(ours ALL_DRIVERS) $(ours ALL_COMPRESSORS) mkfs ctl; do
        settings=$(selected BR2_PACKAGE_TEPHRAFS "BR2_PACKAGE_TEPHRAFS_$(upper "$part")")
        chosen=$(buildroot_gives TEPHRAFS_BUILD_CMDS CHOSEN $settings)
        same "$part" "daemon fsck $part" "${chosen% libpci}"
        modules=$(buildroot_gives TEPHRAFS_BUILD_CMDS 'LIBRARY_MODULES PROGRAM_MODULES' $settings)
        needed=$(packages buildroot $modules)
        same "dependencies of $part" "host-pkgconf $needed" "$(buildroot SHOW=TEPHRAFS_DEPENDENCIES $settings)"
        among "selections of $part" "$(upper "$needed" | tr - _ | sed 's/.*/BR2_PACKAGE_&=y/')" "$settings"
    done
}

# shellcheck disable=SC2046,SC2086
check_encryption() {
    settings=$(selected BR2_PACKAGE_TEPHRAFS_ENCRYPTION)
    modules=$(buildroot_gives TEPHRAFS_BUILD_CMDS LIBRARY_MODULES $settings)
    same modules libgcrypt "$modules"
    among dependencies "$modules" "$(buildroot SHOW=TEPHRAFS_DEPENDENCIES $settings)"
    among selections BR2_PACKAGE_LIBGCRYPT=y "$settings"
    same PACKAGECONFIG "ENCRYPTION=1,ENCRYPTION=0,$modules" "$(bitbake_value 'PACKAGECONFIG[encryption]' "$recipe")"
}

# shellcheck disable=SC2046,SC2086
check_buildroot_host() {
    modules=$(buildroot_gives HOST_TEPHRAFS_BUILD_CMDS 'LIBRARY_MODULES PROGRAM_MODULES')
    same "host dependencies" "$(packages buildroot pkgconf $modules | sed 's/^/host-/')" \
        "$(buildroot SHOW=HOST_TEPHRAFS_DEPENDENCIES)"
}

# shellcheck disable=SC2046,SC2086
check_openembedded_parts() {
    same drivers "$(ours ALL_DRIVERS)" "$(bitbake_value TEPHRAFS_DRIVERS "$recipe")"
    same compressors "$(ours ALL_COMPRESSORS)" "$(bitbake_value TEPHRAFS_COMPRESSORS "$recipe")"
    native=$(bitbake_value TEPHRAFS_TOOLS "$recipe") always=$(bitbake_value DEPENDS "$recipe")
    same tools "$(ours ALL_TOOLS)" "$native $(bitbake_value TEPHRAFS_TOOLS:append:class-target "$recipe")"
    same "native dependencies" "$(packages openembedded $(ours PROGRAM_MODULES TOOLS="$native"))" "$always"
    same "target dependencies" "$(packages openembedded $(ours PROGRAM_MODULES))" \
        "$always $(bitbake_value DEPENDS:append:class-target "$recipe")"

    for choice in $(ours ALL_DRIVERS | sed 's/[^ ]*/DRIVERS=&/g') \
        $(ours ALL_COMPRESSORS | sed 's/[^ ]*/COMPRESSORS=&/g'); do
        part=${choice#*=}
        grep -q "^PACKAGECONFIG\[$part\] " "$recipe" || { echo "no PACKAGECONFIG for $part" && return 1; }
        fields=$(bitbake_value "PACKAGECONFIG[$part]" "$recipe"),,
        modules=$(ours LIBRARY_MODULES DRIVERS= COMPRESSORS= LIBPCI= LIBDEFLATE= ENCRYPTION=0 "$choice" ${fields%%,*})
        same "dependencies of $part" "$(packages openembedded $modules)" "$(echo "$fields" | cut -d, -f3)"
    done
}

# An option that a recipe left to its default could bring in a library that the recipe does not depend on.
check_options_are_all_given() {
    options=$(ours OPTIONS | xargs -n 1 | grep -vxE 'CC|[A-Z]*FLAGS')
    folders=$(sed -n 's/^\([A-Z]*\) ?=.*/\1/p' "$TEPHRA_SOURCE/Makefile" "$TEPHRA_SOURCE/tools/packaging/install.mk")
    for text in "$(buildroot SHOW=TEPHRAFS_MAKE_OPTS)" "$(buildroot SHOW=HOST_TEPHRAFS_MAKE_OPTS)" "$(cat "$recipe")"; do
        given=$(echo "$text" | grep -oE '\b[A-Z]+=' | tr -d =)
        among "options that are given" "$options" "$given"
        among "options that exist" "$given" "$options $folders DESTDIR"
    done
}

# check_source_files NAME...: from a copy of just these, make must run the same commands.
check_source_files() {
    rm -rf copy && mkdir copy
    (cd "$TEPHRA_SOURCE" && cp -r "$@" "$OLDPWD/copy")
    make -sn -C "$TEPHRA_SOURCE" BUILD="$PWD/unused" install >whole
    make -sn -C copy BUILD="$PWD/unused" install | diff whole -
}

# Both take IMAGE TREE CHIP SIZE COMPRESSION LABEL.
buildroot_image() {
    mkdir -p host && ln -sfn "$TEPHRA_BUILD" host/sbin
    prefix=BR2_TARGET_ROOTFS_TEPHRAFS
    SOURCE_DATE_EPOCH=$(stat -c %Y "$2") buildroot RUN=ROOTFS_TEPHRAFS_CMD GOAL="$1" HOST_DIR=host TARGET_DIR="$2" \
        BR2_REPRODUCIBLE=y "${prefix}_CHIP=\"$3\"" "${prefix}_SIZE=\"$4\"" "${prefix}_COMPRESS=\"$5\"" \
        "${prefix}_LABEL=\"$6\"" "${prefix}_UUID=\"\"" "${prefix}_OPTIONS=\"-q\""
}

openembedded_image() {
    bitbake_function IMAGE_CMD:tephrafs "$layer/classes-recipe/image_types_tephrafs.bbclass" |
        sed "s/\${@tephrafs_quote(d.getVar('\([A-Z_]*\)'))}/\"\$\1\"/" |
        IMGDEPLOYDIR=. IMAGE_NAME=${1%.tephrafs} IMAGE_ROOTFS=$2 TEPHRAFS_CHIP=$3 TEPHRAFS_SIZE=$4 \
            TEPHRAFS_COMPRESSION=$5 TEPHRAFS_LABEL=$6 TEPHRAFS_UUID=11111111-2222-4333-8444-555555555555 \
            EXTRA_IMAGECMD=-q sh -e
}
