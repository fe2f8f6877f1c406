/* File handles, by which an NFS server finds a file again. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/mount/mounted.h"

MOUNT_SUITE(handles);

static struct file_handle *handle_of(const char *path)
{
    struct file_handle *handle = calloc(1, sizeof *handle + MAX_HANDLE_SZ);
    cr_assert(handle);
    handle->handle_bytes = MAX_HANDLE_SZ;
    must_succeed(name_to_handle_at(AT_FDCWD, path, handle, &(int){0}, 0));
    return handle;
}

/* Frees the handle. */
static int open_handle(struct file_handle *handle, int flags)
{
    const int root = must_open("mnt", O_DIRECTORY);
    const int file = open_by_handle_at(root, handle, flags), cause = errno;
    must_succeed(close(root));
    free(handle);
    errno = cause;
    return file;
}

Test(handles, they_find_every_kind_of_file_after_a_remount_and_a_rename)
{
    need_namespace();
    static const char *const paths[] = {"mnt", "mnt/a/b", "mnt/a/b/file", "mnt/a/link", "mnt/a/pipe"};
    enum { COUNT = sizeof paths / sizeof *paths };
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("mkdir -p mnt/a/b; echo text >mnt/a/b/file; ln -s b mnt/a/link; mkfifo mnt/a/pipe");
    struct file_handle *handles[COUNT], *file = handle_of("mnt/a/b/file"), *directory = handle_of("mnt/a/b");
    ino_t numbers[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        handles[i] = handle_of(paths[i]);
        numbers[i] = must_stat(paths[i]).st_ino;
    }
    must_run("mv mnt/a mnt/moved");
    daemon = remount(daemon);

    for (size_t i = COUNT; i-- > 0;) {
        const int found = open_handle(handles[i], O_PATH);
        struct stat status;
        cr_assert(found >= 0 && fstat(found, &status) == 0, "%s: %s", paths[i], strerror(errno));
        cr_assert(status.st_ino == numbers[i] && close(found) == 0);
    }
    const int reader = open_handle(file, O_RDONLY), lister = open_handle(directory, O_DIRECTORY);
    must_print("text", "cat /proc/%d/fd/%d", getpid(), reader);
    must_exit(0, "/mnt/moved/b", "readlink /proc/%d/fd/%d", getpid(), lister);
    cr_assert(close(reader) == 0 && close(lister) == 0);
    finish_clean(daemon);
}

/* A read-only mount cannot free the file that a cut has left without a name. */
Test(handles, that_of_a_deleted_file_is_stale)
{
    need_namespace();
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("touch mnt/gone mnt/open");
    struct file_handle *gone = handle_of("mnt/gone"), *nameless = handle_of("mnt/open");
    const int file = must_open("mnt/open", O_RDONLY);
    must_run("rm mnt/gone mnt/open; touch mnt/gone; sync mnt");
    kill_daemon(daemon);
    (void)close(file);
    daemon = start_daemon("chip", "ro");
    must_fail(open_handle(gone, O_RDONLY), ESTALE);
    must_fail(open_handle(nameless, O_RDONLY), ESTALE);
    finish_clean(daemon);
}

Test(handles, that_of_an_earlier_volume_does_not_open_a_file_of_the_same_number)
{
    need_namespace();
    pid_t daemon = mount_fresh("nor-4m", "");
    must_run("touch mnt/old");
    const ino_t number = must_stat("mnt/old").st_ino;
    struct file_handle *while_cached = handle_of("mnt/old"), *while_unknown = handle_of("mnt/old");
    unmount_cleanly(daemon);
    must_run("rm chip");
    daemon = mount_fresh("nor-4m", "");
    must_run("touch mnt/new");
    cr_assert(must_stat("mnt/new").st_ino == number);
    must_fail(open_handle(while_cached, O_RDONLY), ESTALE);
    daemon = remount(daemon);
    must_fail(open_handle(while_unknown, O_RDONLY), ESTALE);
    finish_clean(daemon);
}
