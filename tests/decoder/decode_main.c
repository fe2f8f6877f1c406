/* decode [-k KEY-FILE] [-s SNAPSHOT] DUMP: prints a volume's files. See README.md. */
#include "tests/decoder/checkpoint.h"
#include "tests/decoder/files.h"
#include "tests/decoder/log.h"
#include "tests/decoder/timeline.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static struct bytes read_file(const char *path)
{
    struct stat status;
    FILE *file = fopen(path, "rb");
    require(file && fstat(fileno(file), &status) == 0, "cannot open %s", path);
    const size_t length = (size_t)status.st_size;
    uint8_t *bytes = allocate(length);
    require(fread(bytes, 1, length, file) == length && fclose(file) == 0, "cannot read %s", path);
    return (struct bytes){bytes, length};
}

int main(int count, char **arguments)
{
    const char *key_file = NULL, *snapshot = NULL;
    int option;
    while ((option = getopt(count, arguments, "k:s:")) == 'k' || option == 's')
        *(option == 'k' ? &key_file : &snapshot) = optarg;
    require(option == -1 && optind == count - 1, "usage: decode [-k KEY-FILE] [-s SNAPSHOT] DUMP");

    const struct bytes key = key_file ? read_file(key_file) : text("");
    const struct volume volume = volume_open(read_file(arguments[optind]), key_file ? &key : NULL);
    struct log log = log_find(&volume);
    struct entries records = checkpoint_read(&volume, log_take_summary(&volume, &log));
    log_replay(&volume, &log, &records);
    for (size_t i = 0; i < records.count; i++) /* Even those that the tree does not show must be right. */
        (void)value_of(&volume, &records.at[i]);
    const struct entries tree = timeline_tree(&volume, &records, snapshot);
    files_print(&volume, &tree);
    require(fflush(stdout) == 0, "cannot print");
    release_all();
    return EXIT_SUCCESS;
}
