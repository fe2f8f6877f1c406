/* tephractl info: what a device is, and how its volume has fared. */
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uuid/uuid.h>

#include "fs/format/header.h"
#include "hal/clock.h"
#include "hal/device.h"
#include "hal/error.h"
#include "tools/common/program.h"
#include "tools/common/report.h"
#include "tools/common/target.h"
#include "tools/ctl/commands.h"
#include "tools/ctl/key/status.h"
#include "tools/ctl/service.h"
#include "tools/ctl/timeline/requests.h"
#include "tools/ctl/timeline/status.h"

static const char usage[] =
    "Usage: tephractl info [--json] [--endurance N] DEVICE|MOUNTPOINT\n"
    "Shows a device's geometry, IDs and counters and, if it holds a volume, that volume's space,\n"
    "compression, write amplification and wear, and how long the chip lasts if it goes on as it has.\n"
    "For a mount it also tells what sync(2) does there. Never writes.\n"
    "  --endurance N  the erases that a block is rated for, if the device does not know\n"
    "\nIt needs no key, but then authenticates nothing and counts no snapshots." KEY_USAGE;

struct findings {
    struct control_device device;
    struct control_volume volume;
    int32_t daemon_pid; /* 0 for a DEVICE. */
    struct control_mount mount;
    bool knows_mount; /* The daemon may be of an older release, as one from an initramfs can be. */
    struct tephra_service service; /* Its size is 0 if such a daemon keeps none. */
    struct tephra_key_status key;  /* Zeros from a daemon without encryption. */
    bool knows_snapshots;
    size_t snapshot_count;
    struct tephra_update_status update;
    struct wear_map wear;
    struct contents contents;
    int mount_result;
    struct tephra_error mount_error;
};

static void ask_timeline(struct target *target, struct findings *findings)
{
    if (request_status(target, &findings->update) < 0)
        return;
    struct snapshots list;
    findings->knows_snapshots = request_snapshots(target, false, &list) == 0;
    findings->snapshot_count = list.count;
    snapshots_free(&list);
}

static int ask_volume(struct target *target, struct findings *findings)
{
    (void)target_ask(target, CONTROL_KEY_STATUS, &findings->key);
    if (!findings->key.locked)
        ask_timeline(target, findings);
    const int result = target_control(target, CONTROL_VOLUME, &findings->volume);
    findings->wear.block_size = findings->volume.info.block_size;
    return result < 0 ? result : target_blocks(target, &findings->wear.blocks, &findings->wear.count);
}

static int ask_mount(const char *name, struct findings *findings)
{
    struct target target;
    int result = target_open(&target, name, true, NULL);
    if (result < 0)
        return result;
    findings->daemon_pid = target.daemon.pid;
    findings->knows_mount = ioctl(target.root, CONTROL_MOUNT, &findings->mount) == 0;
    result = target_control(&target, CONTROL_DEVICE, &findings->device);
    (void)ioctl(target.root, CONTROL_SERVICE, &findings->service);
    if (result == 0)
        result = ask_volume(&target, findings);
    (void)target_close(&target);
    return result;
}

static int examine_volume(struct volume *volume, struct loaded_key *key, struct findings *findings)
{
    const struct tephra_host host = program_host();
    int result = mount_for_upkeep(volume->flash, &host, true, key, &volume->fs, &findings->mount_error);
    key_wipe(key);
    if (result < 0) {
        /* A device that is being flashed holds no volume, rather than one of a later version. */
        const bool is_explained = contents_explain(volume->flash, result, &findings->mount_error);
        return is_explained ? -EMEDIUMTYPE : result;
    }
    (void)control_serve(volume, CONTROL_SERVICE, &findings->service);
    result = ask_volume(&(struct target){.name = volume->name, .root = -1, .volume = *volume}, findings);
    tephra_abandon(volume->fs);
    return result;
}

static int examine_device(const char *name, const struct key_source *source, struct findings *findings)
{
    struct volume volume = {.name = name};
    int result = open_device_to_read(name, &volume.flash, &findings->contents);
    if (result < 0)
        return result;
    result = control_describe_device(volume.flash, &findings->device);
    struct loaded_key key;
    if (result < 0)
        complain("%s: %s", name, flash_strerror(result));
    else if ((result = key_load_or_complain(&key, source)) == 0)
        findings->mount_result = examine_volume(&volume, &key, findings);
    tephra_device_close(volume.flash);
    return result;
}

static void report_fact(struct report *report, const struct control_fact *fact)
{
    char label[sizeof fact->key];
    memcpy(label, fact->key, sizeof label);
    label[0] = (char)toupper((unsigned char)label[0]);
    for (char *gap = label; (gap = strchr(gap, '_'));)
        *gap = ' ';
    if (fact->is_number)
        report_count(report, fact->key, label, fact->number);
    else
        report_text(report, fact->key, label, fact->text);
}

static void report_device(struct report *report, const struct control_device *device)
{
    static const char *const kinds[] = {[DEVICE_EMULATED] = "emulated chip",
                                        [DEVICE_SIMULATED] = "emulated chip behind its driver",
                                        [DEVICE_IMAGE] = "plain image",
                                        [DEVICE_HARDWARE] = "hardware",
                                        [DEVICE_VIEW] = "dump, read only"};
    static const char *const types[] = {
        [TEPHRA_NOR] = "NOR", [TEPHRA_NAND] = "NAND", [TEPHRA_MLC] = "MLC NAND"};
    const struct tephra_geometry *geometry = &device->geometry;
    report_text(report, "kind", "Kind", kinds[device->kind]);
    report_text(report, "flash_type", "Flash", types[geometry->type]);
    report_size(report, "size", "Size", (uint64_t)geometry->block_size * geometry->block_count);
    report_count(report, "block_count", "Erase blocks", geometry->block_count);
    report_size(report, "block_size", "Erase block size", geometry->block_size);
    report_size(report, "page_size", "Page size", geometry->page_size);
    if (device->spare_size)
        report_size(report, "spare_size", "Spare size", device->spare_size);
    if (geometry->pair_distance)
        report_count(report, "pair_distance", "Pair distance", geometry->pair_distance);
    if (device->endurance)
        report_count(report, "endurance", "Rated erases", device->endurance);
    for (uint32_t i = 0; i < device->fact_count; i++)
        report_fact(report, &device->facts[i]);
}

static void report_mount(struct report *report, const struct control_mount *mount)
{
    static const struct {
        const char *name, *words;
    } ways[] = {
        [CONTROL_SYNC_UNHEARD] = {"none", "does not reach the daemon; use fsync or -o system"},
        [CONTROL_SYNC_BY_KERNEL] = {"syncfs", "reaches the daemon, and keeps everything"},
        [CONTROL_SYNC_ON_CLOSE] = {"close", "is not needed: each close and each change of a name is synced"},
        [CONTROL_SYNC_EVERY_CHANGE] = {"always", "is not needed: since SIGTERM, every change is synced"},
    };
    const char *access = mount->is_read_only ? "read-only" : "read-write";
    report_text(report, NULL, "Mounted", mount->is_halted ? "read-only, after an error" : access);
    report_flag(report, "read_only", NULL, mount->is_read_only);
    report_flag(report, "stopped_by_error", NULL, mount->is_halted);
    report_text(report, "errors", "On errors", mount->stops_at_errors ? "remount-ro" : "continue");
    if (mount->sync_way < sizeof ways / sizeof *ways) {
        report_text(report, "sync", NULL, ways[mount->sync_way].name);
        report_text(report, NULL, "sync(2)", ways[mount->sync_way].words);
    }
    report_real(report, "commit_seconds", "Commit timer", (double)mount->commit_interval / SECOND, " s");
    report_flag(report, "system", "System volume", mount->is_system);
    report_flag(report, "locked_in_ram", mount->is_system ? "Locked in RAM" : NULL, mount->is_resident);
    report_flag(report, "oom_exempt", mount->is_system ? "OOM-exempt" : NULL, mount->is_safe_from_oom);
}

static const char *state_of(const struct tephra_info *info)
{
    if (info->damaged)
        return "damaged; run fsck.tephrafs";
    return info->unopened ? "an image, not yet written to" : "no damage seen";
}

static void report_features(struct report *report, const struct tephra_info *info)
{
    const struct {
        bool is_used;
        const char *name;
    } features[] = {{info->read_only_features & FEATURE_FILE_FLAGS, "file-flags"},
                    {info->incompatible_features & FEATURE_STAND_INS, "stand-ins"},
                    {info->incompatible_features & FEATURE_SMALLER_RING, "smaller-ring"},
                    {info->incompatible_features & FEATURE_SNAPSHOTS, "snapshots"},
                    {info->incompatible_features & FEATURE_ENCRYPTION, "encryption"}};
    char names[128] = "";
    size_t length = 0;
    for (size_t i = 0; i < sizeof features / sizeof *features; i++)
        if (features[i].is_used)
            length += (size_t)snprintf(names + length, sizeof names - length, "%s%s", length ? " " : "",
                                       features[i].name);
    report_text(report, "features", length ? "Features" : NULL, names);
}

static void report_identity(struct report *report, const struct tephra_info *info)
{
    char uuid[UUID_STR_LEN];
    uuid_unparse_lower(info->uuid, uuid);
    report_text(report, "label", "Label", info->label);
    report_text(report, "uuid", "UUID", uuid);
    report_count(report, "format_version", "Format version", info->format_version);
    report_count(report, "compatible_features", NULL, info->compatible_features);
    report_count(report, "read_only_features", NULL, info->read_only_features);
    report_count(report, "incompatible_features", NULL, info->incompatible_features);
    report_features(report, info);
    report_text(report, NULL, "State", state_of(info));
    report_flag(report, "damaged", NULL, info->damaged);
    report_flag(report, "unopened", NULL, info->unopened);
    report_count(report, "mounts", "Mounts that wrote", info->mounts);
}

static void report_space(struct report *report, const struct control_volume *volume)
{
    const struct tephra_info *info = &volume->info;
    report_count(report, "volume_blocks", "Volume blocks", info->block_count);
    report_size(report, "volume_block_size", "Volume block size", info->block_size);
    report_count(report, "free_blocks", "Free blocks", info->free_blocks);
    report_count(report, "bad_blocks", "Bad blocks", info->bad_blocks);
    report_size(report, "total_bytes", "Total space", volume->statfs.total_bytes);
    report_size(report, "free_bytes", "Free space", volume->statfs.free_bytes);
    report_count(report, "files", "Files", volume->statfs.files - volume->statfs.free_files);
}

static void report_traffic(struct report *report, const struct tephra_info *info)
{
    report_text(report, "compression", "Compression", compression_name(info->compression));
    report_size(report, "bytes_written", "File data written", info->bytes_written);
    report_size(report, "bytes_compressed", "After compression", info->bytes_compressed);
    report_size(report, "bytes_programmed", "Programmed in all", info->bytes_programmed);
    if (!info->bytes_written || !info->bytes_compressed)
        return;
    const double written = (double)info->bytes_written;
    report_real(report, "compression_ratio", "Compression ratio", written / (double)info->bytes_compressed,
                "");
    report_real(report, "write_amplification", "Write amplification",
                (double)info->bytes_programmed / written, "");
}

/* Wear is levelled, so the mean tells how much of the rated life is spent. */
static void report_wear(struct report *report, const struct tephra_info *info, uint32_t endurance)
{
    const uint32_t good_blocks = info->block_count - info->bad_blocks;
    const double mean = good_blocks ? (double)info->erase_total / good_blocks : 0;
    report_count(report, "erase_min", "Fewest erases", info->erase_min);
    report_real(report, "erase_mean", "Mean erases", mean, "");
    report_count(report, "erase_max", "Most erases", info->erase_max);
    if (endurance)
        report_real(report, "life_left_percent", "Life left",
                    mean < endurance ? 100 * (1 - mean / endurance) : 0, "%");
}

static int print_findings(const char *name, const struct findings *findings, bool json)
{
    struct report report = report_begin(json);
    report_text(&report, "name", "Name", name);
    if (findings->daemon_pid)
        report_count(&report, "daemon_pid", "Daemon's process", (uint64_t)findings->daemon_pid);
    if (findings->knows_mount)
        report_mount(&report, &findings->mount);
    report_device(&report, &findings->device);
    if (findings->contents.kind != CONTENTS_VOLUME)
        report_text(&report, "file_contents", "File", findings->contents.words.text);
    report_flag(&report, "has_volume", NULL, findings->mount_result == 0);
    if (findings->mount_result == 0) {
        report_identity(&report, &findings->volume.info);
        key_report(&report, &findings->key);
        report_space(&report, &findings->volume);
        if (findings->knows_snapshots) {
            report_count(&report, "snapshots", "Snapshots", findings->snapshot_count);
            status_report_briefly(&report, &findings->update);
        }
        report_traffic(&report, &findings->volume.info);
        report_wear(&report, &findings->volume.info, findings->wear.endurance);
        if (findings->service.size)
            service_report(&report, &findings->service, &findings->wear);
    } else {
        if (findings->mount_result == -EKEYREVOKED)
            key_report_erased(&report);
        report_text(&report, "volume_error", "Volume", findings->mount_error.text);
    }
    return report_end(&report);
}

int command_info(int argc, char **argv)
{
    static const struct option options[] = {
        {"json", no_argument, NULL, 'j'}, {"endurance", required_argument, NULL, 'e'}, {0}};
    bool json = false;
    uint32_t endurance = 0;
    struct key_source key = {.is_optional = true};
    for (int option; (option = next_keyed_option(argc, argv, "", options, usage, &key)) != OPTION_END;) {
        if (option == OPTION_BAD || (option == 'e' && lifetime_parse_endurance(optarg, &endurance) != 0))
            return EXIT_USAGE;
        json |= option == 'j';
    }
    if (expect_operands(argc, argv, 1, 1, "DEVICE or MOUNTPOINT") != 0)
        return EXIT_USAGE;
    const char *name = argv[optind];

    struct findings findings = {0};
    if ((names_a_mount(name) ? ask_mount(name, &findings) : examine_device(name, &key, &findings)) < 0)
        return EXIT_FAILURE;
    findings.wear.endurance = endurance ? endurance : findings.device.endurance;
    const int status = print_findings(name, &findings, json);
    free(findings.wear.blocks);
    if (findings.mount_result == 0 || findings.mount_result == -EMEDIUMTYPE)
        return status; /* Blank flash is no failure. */
    complain_of_device(name, &findings.mount_error);
    return EXIT_FAILURE;
}
