#!/usr/bin/env bash
# shellcheck disable=SC2154 # The variables are those of ../run and machine.sh.
# Debian upgrades packages inside an update, and loses power. It boots through the minimal initramfs into update/init,
# since systemd would take most of the time. Each boot checks what the cut before it has left.

systems=$scratch/systems

make_update_systems() {
    ((EUID == 0)) || { echo "Only root can bootstrap Debian." && return 1; }
    "$here/boot/bootstrap-debian" "$out/debian"
    "$here/boot/update/fetch-packages" "$out/debian/versions"
    rm -rf "$systems"
    "$here/boot/update/build-systems" "$out/debian" "$build"/tephrafs_*.deb "$systems"
    install "$out/power-cut.so" "$systems/old/"
    install "$out/power-cut.so" "$systems/new/"
    describe_tree "$systems/old" >"$systems/old.tree"
    describe_tree "$systems/new" >"$systems/new.tree"

    "$here/../../tools/boot/tephrafs-initramfs" -p "$build" -k "$out"/kernel/lib/modules/* -m phram -m fuse \
        "$scratch/initramfs"
    (cd "$out" && cpio --quiet --create --format=newc <<<power-cut.so) >>"$scratch/initramfs"
    new_flash
    add_tephrafs root 128 "$systems/old"
}

# describe_tree DIRECTORY: every name, with its type, mode, owner, links and bytes.
# ldconfig's own cache is left out, since it holds inode numbers.
describe_tree() (
    cd "$1" || return
    find . -mindepth 1 ! -name aux-cache \( -type d -printf '%p %M %U:%G\n' -o -printf '%p %M %U:%G %n %l\n' \) |
        LC_ALL=C sort
    find . -type f ! -name aux-cache -exec cksum {} + | LC_ALL=C sort -k 3
)

# Sets $on_flash to the system that a read-only mount on the host shows, which must be one of the two, whole.
inspect_flash() {
    fsck.tephrafs -n "$flash"
    mkdir -p "$scratch/mounted"
    tephrafs "$flash" "$scratch/mounted" -o ro
    describe_tree "$scratch/mounted" >"$systems/found.tree" || echo unreadable >>"$systems/found.tree"
    umount "$scratch/mounted"
    for on_flash in old new; do
        if cmp -s "$systems/$on_flash.tree" "$systems/found.tree"; then return; fi
    done
    for on_flash in old new; do diff "$systems/$on_flash.tree" "$systems/found.tree" | head -n 25 || true; done
    echo "The flash holds neither system." && return 1
}

was_cut() {
    grep -aq '^the power is cut' "$scratch/console"
}

# boot_system ARGUMENTS: the guest must find the system that the host did, if it gets so far.
boot_system() {
    echo "Boot with: $1"
    start_machine 256 "$scratch/initramfs" \
        "root=mtd:root rootfstype=tephrafs ro init=/rig/init LD_PRELOAD=/power-cut.so fsck.mode=skip $1"
    lacks '^case failed|did not pass its check'
    [[ $1 == *cut_at=* ]] && was_cut && return
    shows "^found: $(dpkg-query --root "$systems/$on_flash" --show | md5sum)"
}

# leaves old|new
leaves() {
    inspect_flash
    [[ $1 == "$on_flash" ]] || { echo "The flash holds the $on_flash system." && return 1; }
}

# run_steps STEPS OUTCOME
run_steps() {
    boot_system "steps=$1"
    shows '^all steps are done'
    leaves "$2"
}

# programs_in STEP: of the last boot.
programs_in() {
    sed -n "s/^step $1 took \([0-9]*\) programs/\1/p" "$scratch/console" | tail -n 1
}

# note_cut LABEL OUTCOME
note_cut() {
    shows '^the power is cut'
    leaves "$2"
    cuts=$((cuts + 1))
    printf '%3d  %-44s %s\n' "$cuts" "$1" "$on_flash" >>"$out/update.table"
}

# cut_upgrade STEP PROGRAM OUTCOME: the cut must fall within that step.
cut_upgrade() {
    boot_system "steps=prune,begin,dpkg,commit,tidy cut=$1:$2"
    note_cut "$1, program $2" "$3"
    [[ $(grep -a '^step ' "$scratch/console" | tail -n 1) == "step $1 starts" ]] ||
        { echo "The cut missed the step $1." && return 1; }
}

# cut_until_done LABEL STRIDE ARGUMENTS: boots again and again, each cut so many programs later than the one before,
# until one gets through. The number is appended to the arguments. No cut may change the outcome.
cut_until_done() {
    local program=1 outcome=$on_flash
    while :; do
        boot_system "$3$program"
        was_cut || break
        note_cut "$1, program $program" "$outcome"
        program=$((program + $2))
    done
    shows '^all steps are done'
    leaves "$outcome"
    ((program > 1 + $2)) || { echo "There was too little to cut in: $1" && return 1; }
}

rig_update() {
    local cuts=0 on_flash dpkg tenth
    printf '%3s  %-44s %s\n' Cut In 'The next boot finds' >"$out/update.table"
    make_update_systems
    leaves old

    echo 'Without a cut: an upgrade, and a factory reset.'
    run_steps prune,keep,begin,dpkg,commit new
    dpkg=$(programs_in dpkg)
    run_steps prune,restore old
    run_steps prune,forget old

    cut_upgrade begin 1 old
    for tenth in {0..9}; do cut_upgrade dpkg $((1 + dpkg * tenth / 10)) old; done
    cut_upgrade commit 1 old
    boot_system 'fsck.mode=force cut_at=1'
    note_cut 'fsck -p, program 1' old
    cut_until_done 'the mount that undoes it' 1 cut_at=
    cut_until_done 'pruning the new system' 2 'steps=prune cut=prune:'

    cut_upgrade tidy 1 new
    cut_until_done 'pruning the old system' 3 'steps=prune cut=prune:'
}
