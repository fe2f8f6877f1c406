#!/usr/bin/env bash
# shellcheck disable=SC2154 # The variables are those of ../run, which sources this.
# A machine that boots from flash. The flash is a file of the host, which the guest sees as memory and drives with
# Linux's phram. So each write is there at once, as on a chip, and outlives a reset.

flash=$scratch/flash
flash_address=$((4 << 30))
block_size=$((128 << 10))

# Linux must not take the flash for more RAM, nor set RAM aside for DMA to it, nor spin to calibrate its clocks.
machine_options='acpi_no_memhotplug swiotlb=noforce noapictimer tsc_early_khz=1000000 tsc=reliable'

# new_flash: an empty machine, to which add_partition gives its flash.
new_flash() {
    : >"$flash"
    partitions=''
}

# add_partition NAME MIB IMAGE
add_partition() {
    local start size=$(($2 << 20))
    start=$(stat -c %s "$flash")
    partitions+=" phram.phram=$1,$((flash_address + start)),$size,$block_size"
    { cat "$3" && head -c $((size - $(stat -c %s "$3"))) /dev/zero | tr '\0' '\377'; } >>"$flash"
}

# add_tephrafs NAME MIB TREE OPTION...
add_tephrafs() {
    mkfs.tephrafs -q --chip "nor:size=$2M,block=$block_size,page=1" --image "${@:4}" -d "$3" "$scratch/image"
    add_partition "$1" "$2" "$scratch/image"
    rm "$scratch/image"
}

# make_ubi_image nor|nand TREE OPTION...: with zstd, as tephrafs has it. The volume is called root, and its first mount
# grows it to fill the flash.
make_ubi_image() {
    local page=1 unit=8 subpage=1 headers=128
    [[ $1 == nor ]] || page=2048 unit=2048 subpage=512 headers=2048
    mkfs.ubifs --min-io-size "$unit" --leb-size $((block_size - headers)) --max-leb-cnt 2048 --compr zstd "${@:3}" \
        --root "$2" "$scratch/ubifs"
    printf '%s\n' '[root]' mode=ubi vol_{type=dynamic,id=0,name=root,flags=autoresize} "image=$scratch/ubifs" \
        >"$scratch/ubi.ini"
    ubinize --min-io-size "$page" --sub-page-size "$subpage" --peb-size "$block_size" --output "$scratch/image" \
        "$scratch/ubi.ini"
    rm "$scratch/ubifs"
}

# Types $answer once the console has shown $prompt, if that is set. A prompt ends no line, so it is sought in the raw output.
type_answer() {
    local waited
    [[ -n ${prompt:-} ]] || return 0
    for ((waited = 0; waited < patience; waited++)); do
        if grep -aqF -- "$prompt" "$scratch/raw"; then echo "$answer" && return; fi
        [[ -e $scratch/raw ]] || return 0
        sleep 1
    done
}

# start_machine MIB-OF-RAM INITRAMFS ARGUMENTS: runs until the guest resets. The guest's clock counts instructions, one
# to a nanosecond, and skips idle time. So a busy host cannot make a guest miss a deadline or change what it measures.
start_machine() {
    : >"$scratch/raw"
    timeout --foreground "$patience" qemu-system-x86_64 -accel tcg -icount shift=0,sleep=off -nic none -display none \
        -M q35 -cpu qemu64,+rdrand -smp 1 -m "$1M,slots=1,maxmem=4G" -nodefaults -no-reboot -serial stdio \
        -object "memory-backend-file,id=flash,mem-path=$flash,size=$(stat -c %s "$flash"),share=on" \
        -device "pc-dimm,memdev=flash,addr=$flash_address" -kernel "$out/vmlinux" -initrd "$2" \
        -append "$kernel_options $machine_options $partitions $3" < <(type_answer) |
        tee "$scratch/raw" | sed -u 's/\r//g' | tee "$scratch/console"
    lacks 'Kernel panic'
}

# shows PATTERN, lacks PATTERN: of the console of the last boot.
shows() {
    grep -aqE -- "$1" "$scratch/console" || { echo "The console lacks: $1" && return 1; }
}

lacks() {
    if grep -aE -- "$1" "$scratch/console"; then echo "The console shows: $1" && return 1; fi
}
