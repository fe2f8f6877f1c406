#include "tools/common/control.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "fs/base/config.h"
#include "hal/device.h"
#include "tools/common/contents/neighbour.h"

static_assert(sizeof(union control_data) < 1U << 13 && sizeof(struct control_key) < 1U << 13,
              "an ioctl's number has 13 bits for the size on some CPUs");

/* Returns NULL once the list is full. */
static struct control_fact *add_fact(struct control_device *device, const char *key)
{
    if (device->fact_count == sizeof device->facts / sizeof *device->facts)
        return NULL;
    struct control_fact *fact = &device->facts[device->fact_count++];
    (void)snprintf(fact->key, sizeof fact->key, "%s", key);
    return fact;
}

static void add_text(void *context, const char *key, const char *value)
{
    struct control_fact *fact = add_fact(context, key);
    if (fact)
        (void)snprintf(fact->text, sizeof fact->text, "%s", value);
}

static void add_number(void *context, const char *key, uint64_t value)
{
    struct control_fact *fact = add_fact(context, key);
    if (fact) {
        fact->is_number = true;
        fact->number = value;
    }
}

int control_describe_device(struct tephra_flash *flash, struct control_device *device)
{
    *device = (struct control_device){.kind = device_kind(flash),
                                      .geometry = flash->geometry,
                                      .spare_size = device_spare_size(flash),
                                      .endurance = flash->endurance};
    const struct describer describer = {.context = device, .text = add_text, .number = add_number};
    return device_describe(flash, &describer);
}

static int describe_volume(struct tephra *fs, struct control_volume *volume)
{
    tephra_info(fs, &volume->info);
    tephra_statfs(fs, &volume->statfs);
    return 0;
}

static int describe_service(const struct tephra *fs, struct tephra_service *service)
{
    service->size = sizeof *service;
    return tephra_service(fs, service);
}

static int describe_key(const struct tephra *fs, struct tephra_key_status *status)
{
    status->size = sizeof *status;
    return tephra_key_status(fs, status);
}

static int list_blocks(const struct tephra *fs, struct control_blocks *list)
{
    list->count = 0;
    while (list->count < sizeof list->blocks / sizeof *list->blocks &&
           tephra_block_info(fs, list->first + list->count, &list->blocks[list->count]) == 0)
        list->count++;
    return list->count ? 0 : -EINVAL;
}

static int scrub_block(struct tephra *fs, struct control_scrub *scrub)
{
    int result = tephra_scrub(fs, &scrub->cursor, &scrub->totals);
    scrub->finished = result == 0;
    return result < 0 ? result : 0;
}

static int grow(struct tephra *fs, uint64_t *blocks_gained)
{
    int64_t result = tephra_grow(fs);
    if (result < 0)
        return (int)result;
    *blocks_gained = (uint64_t)result;
    return 0;
}

static int find_neighbour(const struct volume *volume, uint64_t *offset)
{
    struct tephra_info info;
    tephra_info(volume->fs, &info);
    return neighbour_find(volume->flash, &info, offset);
}

enum { LIST_FULL = 1 };

static int change_snapshot(struct tephra *fs, unsigned request, const struct control_snapshot_change *change)
{
    if (!memchr(change->name, '\0', sizeof change->name))
        return -ENAMETOOLONG;
    if (request == CONTROL_SNAPSHOT_ROLLBACK)
        return tephra_snapshot_rollback(fs, change->name, change->flags);
    return request == CONTROL_SNAPSHOT_CREATE ? tephra_snapshot_create(fs, change->name)
                                              : tephra_snapshot_delete(fs, change->name);
}

static int add_snapshot(void *context, const struct tephra_snapshot *snapshot)
{
    struct control_snapshots *list = context;
    if (snapshot->id < list->next_id)
        return 0;
    if (list->count == sizeof list->snapshots / sizeof *list->snapshots)
        return LIST_FULL;
    struct control_snapshot *added = &list->snapshots[list->count++];
    *added = (struct control_snapshot){.created_seconds = snapshot->created.seconds,
                                       .created_nanoseconds = snapshot->created.nanoseconds,
                                       .id = snapshot->id,
                                       .damaged = snapshot->damaged,
                                       .is_target = snapshot->is_target,
                                       .is_doomed = snapshot->is_doomed};
    (void)snprintf(added->name, sizeof added->name, "%s", snapshot->name);
    list->next_id = snapshot->id + 1;
    return 0;
}

static int list_snapshots(struct tephra *fs, struct control_snapshots *list)
{
    list->count = 0;
    const int result = tephra_snapshot_list(fs, false, add_snapshot, list);
    list->finished = result != LIST_FULL;
    list->is_incomplete = result == -EIO;
    return result < 0 && result != -EIO ? result : 0;
}

static int add_size(void *context, const struct tephra_snapshot *snapshot)
{
    struct control_snapshot_sizes *sizes = context;
    if (sizes->count == TEPHRA_SNAPSHOTS_MAX)
        return -EUCLEAN;
    sizes->ids[sizes->count] = snapshot->id;
    sizes->frees[sizes->count++] = snapshot->frees;
    return 0;
}

/* One damaged name does not hide the sizes of the others. */
static int measure_snapshots(struct tephra *fs, struct control_snapshot_sizes *sizes)
{
    sizes->count = 0;
    const int result = tephra_snapshot_list(fs, true, add_size, sizes);
    return result == -EIO && sizes->count > 0 ? 0 : result;
}

static int describe_update(struct tephra *fs, struct tephra_update_status *status)
{
    status->size = sizeof *status;
    return tephra_update_status(fs, status);
}

static int serve_snapshots(struct tephra *fs, unsigned request, void *data)
{
    switch (request) {
    case CONTROL_SNAPSHOT_CREATE:
    case CONTROL_SNAPSHOT_DELETE:
    case CONTROL_SNAPSHOT_ROLLBACK:
        return change_snapshot(fs, request, data);
    case CONTROL_CANCEL_ROLLBACK:
        return tephra_snapshot_cancel_rollback(fs);
    case CONTROL_UPDATE_BEGIN:
        return tephra_update_begin(fs);
    case CONTROL_UPDATE_COMMIT:
        return tephra_update_commit(fs, *(const uint32_t *)data);
    case CONTROL_UPDATE_CONFIRM:
        return tephra_update_confirm(fs);
    case CONTROL_UPDATE_ABORT:
        return tephra_update_abort(fs);
    case CONTROL_UPDATE_STATUS:
        return describe_update(fs, data);
    case CONTROL_SNAPSHOTS:
        return list_snapshots(fs, data);
    case CONTROL_SNAPSHOT_SIZES:
        return measure_snapshots(fs, data);
    default:
        return -ENOTTY;
    }
}

bool control_is_privileged(unsigned request)
{
    return request == CONTROL_SCRUB || request == CONTROL_GROW || request == CONTROL_NEIGHBOUR ||
           request == CONTROL_REMOUNT || (WITH_ENCRYPTION && control_carries_key(request)) ||
           (WITH_SNAPSHOTS && control_changes_snapshots(request));
}

bool control_carries_key(unsigned request)
{
    return request == CONTROL_KEY_EXPORT || request == CONTROL_KEY_CHANGE;
}

bool control_changes_snapshots(unsigned request)
{
    return control_captures_tree(request) || request == CONTROL_SNAPSHOT_DELETE ||
           request == CONTROL_SNAPSHOT_ROLLBACK || request == CONTROL_CANCEL_ROLLBACK ||
           request == CONTROL_UPDATE_CONFIRM || request == CONTROL_UPDATE_ABORT;
}

bool control_captures_tree(unsigned request)
{
    return request == CONTROL_SNAPSHOT_CREATE || request == CONTROL_UPDATE_BEGIN ||
           request == CONTROL_UPDATE_COMMIT;
}

int control_ask(int root, unsigned request, void *data)
{
    if (control_captures_tree(request) && syncfs(root) < 0)
        return -errno;
    return ioctl(root, request, data) < 0 ? -errno : 0;
}

int control_serve(const struct volume *volume, unsigned request, void *data)
{
    if (WITH_ENCRYPTION && request == CONTROL_KEY_STATUS)
        return describe_key(volume->fs, data);
    switch (request) {
    case CONTROL_DEVICE:
        return control_describe_device(volume->flash, data);
    case CONTROL_VOLUME:
        return describe_volume(volume->fs, data);
    case CONTROL_BLOCKS:
        return list_blocks(volume->fs, data);
    case CONTROL_SERVICE:
        return WITH_SERVICE ? describe_service(volume->fs, data) : -ENOTTY;
    case CONTROL_SYNC:
        return tephra_sync(volume->fs);
    case CONTROL_SCRUB:
        return scrub_block(volume->fs, data);
    case CONTROL_GROW:
        return grow(volume->fs, data);
    case CONTROL_NEIGHBOUR:
        return find_neighbour(volume, data);
    default:
        return WITH_SNAPSHOTS ? serve_snapshots(volume->fs, request, data) : -ENOTTY;
    }
}
