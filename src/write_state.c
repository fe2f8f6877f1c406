#include "src/write_state.h"

#include <sys/mount.h>

#include "fs/base/config.h"
#include "hal/error.h"
#include "src/storage.h"

static int switch_volume(struct mount *mount, bool read_only, struct tephra_error *error)
{
    struct write_state *state = &mount->write_state;
    if (read_only == state->is_read_only)
        return 0;
    const int result = WITH_SNAPSHOTS && mount->options->snapshot
                           ? fail(error, -EROFS, "a snapshot is read-only")
                           : storage_switch(&mount->volume, read_only, error);
    if (result < 0 && result != state->failure)
        log_message(mount->log, TEPHRA_ERROR, "cannot remount %s: %s", read_only ? "read-only" : "read-write",
                    error->text);
    state->failure = result;
    if (result == 0)
        state->is_read_only = read_only;
    return result;
}

int write_state_set(struct mount *mount, bool read_only, struct tephra_error *error)
{
    const int result = switch_volume(mount, read_only, error);
    if (result == 0 && !read_only && mount->write_state.is_halted) {
        mount->write_state.is_halted = false;
        mount->log->has_error = false; /* The remount accepts whatever damage was met before it. */
    }
    return result;
}

/* The last pages of a mapping may arrive after a remount to read-only, so the table gets the last word. */
void write_state_note_change(struct mount *mount)
{
    struct write_state *state = &mount->write_state;
    if (state->is_halted) /* The switch may have failed at first. */
        (void)switch_volume(mount, true, &(struct tephra_error){""});
    else if (state->is_read_only)
        state->needs_table |= switch_volume(mount, false, &(struct tephra_error){""}) == 0;
}

void write_state_follow_table(struct mount *mount)
{
    struct write_state *state = &mount->write_state;
    struct mount_entry entry;
    state->needs_table = false;
    if (!attachment_find(&mount->attachment, &entry))
        return;
    const bool read_only = entry.flags & MS_RDONLY;
    if (read_only || state->is_listed_read_only)
        (void)write_state_set(mount, read_only, &(struct tephra_error){""});
    state->is_listed_read_only = read_only;
    mount->durability.syncs_changes = entry.flags & (MS_SYNCHRONOUS | MS_DIRSYNC);
}

/* The library logs all damage, and tephra_info visits every block, so it is asked only after a message.
 * `damaged` stays set for the whole mount, so it takes a new error to stop the volume again. */
void write_state_check_errors(struct mount *mount)
{
    struct write_state *state = &mount->write_state;
    if (!mount->log->has_news || state->is_read_only || state->is_halted)
        return;
    const bool has_error = mount->log->has_error;
    mount->log->has_news = mount->log->has_error = false;
    struct tephra_info info;
    tephra_info(mount->volume.fs, &info);
    if (!info.read_only && !(info.damaged && has_error && state->stops_at_errors))
        return;
    log_message(mount->log, TEPHRA_ERROR, "remounting read-only after an error; run fsck.tephrafs");
    state->is_halted = true;
    state->is_read_only = info.read_only;
    (void)switch_volume(mount, true, &(struct tephra_error){""});
    attachment_make_read_only(&mount->attachment);
    state->needs_table = true; /* That has read the table, and so hidden any change to it. */
}
