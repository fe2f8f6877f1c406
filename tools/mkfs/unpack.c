#include "tools/mkfs/unpack.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/error.h"
#include "tools/common/program.h"
#include "tools/mkfs/cpio.h"
#include "tools/mkfs/decompress.h"
#include "tools/mkfs/tarball.h"

enum { DEEPEST_COMPRESSION = 4, EMPTY_TARBALL_SIZE = 1024 };

enum part { PART_NONE, PART_TARBALL, PART_CPIO };

struct unpacker {
    struct member member;
    struct waiting_acls acls;
    enum part last_part;
    int file;
    uint64_t file_size; /* 0 for a pipe. */
};

static size_t fill_from_file(struct stream *stream, uint8_t *room, size_t size)
{
    struct unpacker *unpacker = stream->context;
    ssize_t count;
    do
        count = read(unpacker->file, room, size);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        error_describe(stream->problem, "%s", strerror(errno));
    if (unpacker->file_size)
        progress_update(&unpacker->member.progress, stream_position(stream), unpacker->file_size);
    return count < 0 ? 0 : (size_t)count;
}

/* Zeros pad an archive to a whole block. Returns whether anything follows them. */
static bool skip_zeros(struct stream *input)
{
    const uint8_t *bytes;
    for (size_t available; (available = stream_peek(input, 1, &bytes)) > 0;) {
        size_t zeros = 0;
        while (zeros < available && bytes[zeros] == 0)
            zeros++;
        stream_skip(input, zeros);
        if (zeros < available)
            return true;
    }
    return false;
}

static int refuse_unknown(struct unpacker *unpacker)
{
    return member_refuse(&unpacker->member,
                         unpacker->last_part == PART_NONE
                             ? "not a directory or a sound tarball or cpio archive"
                             : "an archive ends, and what follows is not another; it may be damaged");
}

/* tar too passes over what follows a compressed tarball, such as a signature. */
static int ignore_rest(struct unpacker *unpacker)
{
    progress_clear(&unpacker->member.progress);
    complain("warning: %s: offset %" PRIu64 ": what follows the compressed tarball is left out",
             unpacker->member.archive_name, unpacker->member.offset);
    return 0;
}

static int read_parts(struct unpacker *unpacker, struct stream *input, unsigned depth)
{
    struct member *member = &unpacker->member;
    bool was_compressed = false;
    int result = 0;
    while (result == 0 && skip_zeros(input)) {
        struct stream decompressed;
        member->offset = stream_position(input);
        if (tarball_is_next(input)) {
            unpacker->last_part = PART_TARBALL;
            was_compressed = false;
            result = tarball_read(member, input, &unpacker->acls);
        } else if (cpio_is_next(input)) {
            unpacker->last_part = PART_CPIO;
            result = cpio_read(member, input);
        } else if (depth < DEEPEST_COMPRESSION && decompress_begin(input, &decompressed)) {
            was_compressed = true;
            result = read_parts(unpacker, &decompressed, depth + 1);
            decompress_end(&decompressed);
        } else {
            const bool is_harmless =
                was_compressed && unpacker->last_part == PART_TARBALL && !input->problem->text[0];
            return is_harmless ? ignore_rest(unpacker) : refuse_unknown(unpacker);
        }
    }
    if (result < 0)
        return result;
    member->offset = stream_position(input);
    if (unpacker->last_part == PART_NONE && member->offset >= EMPTY_TARBALL_SIZE)
        unpacker->last_part = PART_TARBALL;
    return input->problem->text[0] || unpacker->last_part == PART_NONE ? refuse_unknown(unpacker) : 0;
}

int unpack(struct tree *tree, const char *path)
{
    char *spool_path;
    tree->spool.file = temporary_file(&spool_path);
    if (tree->spool.file < 0)
        return tree->spool.file;
    unlink(spool_path);
    free(spool_path);

    const bool is_input = strcmp(path, "-") == 0;
    struct unpacker unpacker = {.member = {.tree = tree,
                                           .archive_name = is_input ? "standard input" : path,
                                           .progress = progress_begin("Unpacking")},
                                .file = is_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC)};
    if (unpacker.file < 0) {
        complain("%s: %s", path, strerror(errno));
        return -ENOENT;
    }
    struct stat status;
    unpacker.file_size = fstat(unpacker.file, &status) == 0 ? (uint64_t)status.st_size : 0;

    struct stream input = stream_begin(fill_from_file, &unpacker, &unpacker.member.input_problem);
    const int result =
        tarball_finish_acls(&unpacker.member, &unpacker.acls, read_parts(&unpacker, &input, 0));
    progress_clear(&unpacker.member.progress);
    stream_end(&input);
    if (!is_input)
        close(unpacker.file);
    return result;
}
