#include "tools/ctl/trial/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/ctl/trial/number_map.h"

static bool map_file(struct recording *recording, const char *path)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const off_t size = file < 0 ? -1 : lseek(file, 0, SEEK_END);
    void *bytes = size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, file, 0) : NULL;
    const bool is_mapped = size >= 0 && bytes != MAP_FAILED;
    if (is_mapped)
        *recording = (struct recording){.bytes = bytes, .size = (size_t)size};
    else
        complain("cannot read the recording: %s", strerror(errno));
    if (file >= 0)
        (void)close(file);
    return is_mapped;
}

static const char *take(const struct recording *recording, size_t *at, uint32_t size)
{
    *at += size;
    return size ? recording->bytes + *at - size : NULL;
}

/* A running daemon may be in the middle of writing the last call, which is then left out. */
static bool parse(struct recording *recording)
{
    struct stored_call stored;
    for (size_t at = 0; recording->size - at >= sizeof stored;) {
        memcpy(&stored, recording->bytes + at, sizeof stored);
        at += sizeof stored;
        if (stored.own_size != sizeof stored || stored.call.kind >= CALL_KINDS) {
            complain("cannot read the recording: tephrafs and tephractl are of different releases");
            return false;
        }
        if ((uint64_t)stored.name_size + stored.to_name_size + stored.data_size > recording->size - at)
            break;
        stored.call.name = take(recording, &at, stored.name_size);
        stored.call.to_name = take(recording, &at, stored.to_name_size);
        stored.call.data = take(recording, &at, stored.data_size);
        recording->calls = array_extend(recording->calls, recording->count, sizeof *recording->calls);
        recording->calls[recording->count++] = stored.call;
    }
    return true;
}

/* The kernel lets go of a deleted file at a moment of its own. A replay holds it for just as long as it must.
 */
static void plan_holds(struct recording *recording)
{
    struct number_map last_use = {0};
    for (size_t i = recording->count; i-- > 0;) {
        struct call *call = &recording->calls[i];
        if (call->ino && number_map_get(&last_use, call->ino, SIZE_MAX) == SIZE_MAX)
            number_map_put(&last_use, call->ino, i);
        const tephra_ino nameless = call->kind == CALL_CREATE && !call->name ? call->ino : call->victim;
        const size_t last = (size_t)number_map_get(&last_use, nameless, SIZE_MAX);
        /* A temporary file that gains a name and loses it is held twice, so each hold has its own release. */
        if (last == SIZE_MAX)
            continue;
        call->holds_victim = call->victim != 0;
        recording->calls[last].releases_ino = true;
        number_map_put(&last_use, nameless, SIZE_MAX);
    }
    number_map_free(&last_use);
}

bool recording_load(struct recording *recording, const char *path)
{
    *recording = (struct recording){0};
    if (!map_file(recording, path) || !parse(recording)) {
        recording_free(recording);
        return false;
    }
    plan_holds(recording);
    return true;
}

void recording_free(struct recording *recording)
{
    if (recording->bytes)
        (void)munmap(recording->bytes, recording->size);
    free(recording->calls);
    *recording = (struct recording){0};
}
