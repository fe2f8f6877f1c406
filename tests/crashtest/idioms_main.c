/* Ways of changing the file "file" that a shell has no word for. `idioms STEP...` takes each step in turn. */
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char news[] = "new\n";
enum { LENGTH = sizeof news - 1 };

/* The mapping stays until the program ends, so the kernel is in no hurry to write it back. */
static bool store_in_mapping(bool syncs)
{
    const int file = open("file", O_RDWR);
    char *bytes = file < 0 ? MAP_FAILED : mmap(NULL, LENGTH, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (bytes == MAP_FAILED)
        return false;
    memcpy(bytes, news, LENGTH);
    return !syncs || msync(bytes, LENGTH, MS_SYNC) == 0;
}

/* Fills a file that has no name, and then calls it "next". */
static bool link_temporary(void)
{
    const int file = open(".", O_TMPFILE | O_WRONLY, 0644);
    char path[32];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return file >= 0 && write(file, news, LENGTH) == LENGTH &&
           linkat(AT_FDCWD, path, AT_FDCWD, "next", AT_SYMLINK_FOLLOW) == 0;
}

static bool take_step(const char *step)
{
    if (strcmp(step, "store") == 0 || strcmp(step, "store-and-msync") == 0)
        return store_in_mapping(strcmp(step, "store") != 0);
    if (strcmp(step, "link-temporary") == 0)
        return link_temporary();
    if (strcmp(step, "exchange") == 0)
        return renameat2(AT_FDCWD, "next", AT_FDCWD, "file", RENAME_EXCHANGE) == 0;
    if (strcmp(step, "whiteout") == 0)
        return renameat2(AT_FDCWD, "next", AT_FDCWD, "file", RENAME_WHITEOUT) == 0;
    return strcmp(step, "say-saved") == 0 && puts("saved") >= 0 && fflush(stdout) == 0;
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (!take_step(argv[i])) {
            perror(argv[i]);
            return EXIT_FAILURE;
        }
    return EXIT_SUCCESS;
}
