/* The flash interface: all that the file system asks of a device. ECC lives below it. */
#ifndef TEPHRA_FLASH_H
#define TEPHRA_FLASH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Why a call failed, as a sentence for a person. Calls that take one accept NULL. */
struct tephra_error {
    char text[320];
};

enum tephra_flash_type { TEPHRA_NOR, TEPHRA_NAND, TEPHRA_MLC };

struct tephra_geometry {
    enum tephra_flash_type type;
    uint32_t page_size;     /* The program unit: a page of NAND without its spare bytes, a word of NOR. */
    uint32_t block_size;    /* The erase unit, a multiple of page_size. */
    uint32_t block_count;   /* Bad blocks included. */
    uint32_t pair_distance; /* A cut program of page p may destroy pages p - pair_distance to p. */
};

struct tephra_flash;

/* Every call returns 0 (or the count it names) or a negative errno value. Only two blame the flash itself:
 *
 *   -EIO        program or erase: the chip reports that this block failed, and it should be retired
 *   -EBADMSG    read: more errors than the ECC can correct
 *
 * The others say nothing about any block, and must never cost one:
 *
 *   -EROFS      locked, write-protected or opened read-only
 *   -ETIMEDOUT  stuck; the call may or may not have taken effect
 *   -ENODEV     missing or unplugged
 *   -ECOMM      the bus, the controller or the host's file lost the request
 *   -EINVAL     the call breaks the rules below, and did nothing
 *
 * A run of bytes never crosses a block. Calls come from one thread at a time. */
struct tephra_flash_ops {
    /* Reads any run of bytes. Returns the most bits (or symbols) corrected in one ECC step. Erased bytes read
     * as 0xFF, perhaps with a few flipped bits. After -EBADMSG all of `data` is still filled: the pages that
     * could be corrected are right, and the others are as they were read. */
    int (*read)(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data, uint32_t length);

    /* Programs whole pages, each at most once between erases and, on NAND, in rising order with no gaps.
     * They read back at once, but need survive a power cut only after the next barrier. */
    int (*program)(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                   uint32_t length);

    /* Sets a block to 0xFF. Never called for a block that is marked bad. */
    int (*erase)(struct tephra_flash *flash, uint32_t block);

    /* Returns 1 if the factory or mark_bad has marked the block, else 0. It may cost a page read. */
    int (*is_bad)(struct tephra_flash *flash, uint32_t block);

    /* Marks a block for good, and may destroy its contents. -EOPNOTSUPP on a device without marks. */
    int (*mark_bad)(struct tephra_flash *flash, uint32_t block);

    /* Returns once every earlier program, erase and mark would survive a power cut. */
    int (*barrier)(struct tephra_flash *flash);
};

/* A device. An implementation puts this first in a struct of its own. */
struct tephra_flash {
    const struct tephra_flash_ops *ops;
    struct tephra_geometry geometry;
    uint32_t scrub_threshold; /* Corrections at which data should move; 0 for a device without ECC. */
    uint32_t endurance;       /* Rated erases of a block; 0 if unknown. */
    bool fails_silently;      /* A program or erase may fail and return 0, so the caller reads it back. */
    bool read_only;
    bool image; /* A file for a flasher, not a chip: a volume on it stays free to move to any chip. */
};

/* ---- Several operations at once ----
 *
 * A lane is a part of a device that works while the others do: a plane, a bank, a die. Beside its six calls,
 * a device may offer a queue that keeps its lanes busy. */

enum tephra_operation_type {
    TEPHRA_READ,
    TEPHRA_PROGRAM,
    TEPHRA_ERASE,
    /* Only with TEPHRA_QUEUE_CHECKS. The device reads some of each page back, and gives -EIO if it differs.
     */
    TEPHRA_PROGRAM_CHECKED,
};

/* A read, program or erase, with the rules and results of that call. From submit until reap it belongs to the
 * device, and so does its data. A program stops at the first page that fails. */
struct tephra_operation {
    size_t size; /* sizeof(struct tephra_operation) */
    enum tephra_operation_type type;
    uint32_t block, offset, length; /* An erase has only a block. A length is never 0. */
    void *data;
    int result;

    /* For the device's own use. */
    struct tephra_operation *next;
    uint32_t progress, state;
};

enum tephra_queue_ability {
    TEPHRA_QUEUE_SUSPENDS = 1, /* An erase lets reads and programs pass it on its own lane. */
    TEPHRA_QUEUE_CHECKS = 2,   /* It takes TEPHRA_PROGRAM_CHECKED, which costs it less than reads would. */
};

#define TEPHRA_FOREVER UINT64_MAX

/* Operations on one block take effect in the order of their submission, even after one of them has failed.
 * Others finish in any order, and a power cut may tear all that have begun. Every one finishes in the end, if
 * only with -ETIMEDOUT. Reap them all before closing the device.
 *
 * The six calls may be used meanwhile. Each takes its turn on its own block, and passes other operations
 * where it can. A barrier waits for none, and covers those that have been reaped. */
struct tephra_queue {
    size_t size; /* sizeof(struct tephra_queue) */
    uint32_t lanes;
    uint32_t abilities; /* Of enum tephra_queue_ability. */

    /* Below `lanes`. A block's lane never changes. */
    uint32_t (*lane_of)(const struct tephra_queue *queue, uint32_t block);

    /* Takes any number of operations, and does not wait. Even one that is refused comes back from reap. */
    void (*submit)(struct tephra_queue *queue, struct tephra_operation *operation);

    /* Works the device until an operation has finished, and returns it. NULL: there is none in the queue, or
     * about so many nanoseconds have passed. A device need make no progress between calls. */
    struct tephra_operation *(*reap)(struct tephra_queue *queue, uint64_t nanoseconds);
};

/* Recognises the start of an erase block and gives the geometry it was written for. Returns 0 or a negative
 * errno value. A plain image has no geometry of its own, so opening one needs this: see tephra_geometry_of.
 */
typedef int tephra_geometry_fn(const void *bytes, size_t length, struct tephra_geometry *geometry);

struct tephra_device_options {
    bool read_only;
    bool overwrite; /* Nothing within offset and size need survive, as for a format. */
    const struct tephra_geometry *image_geometry; /* Of a plain image, when the caller knows it... */
    tephra_geometry_fn *recognise;                /* ...and otherwise how to find it in the image. */
};

/* Opens and locks a device named as the programs name it: FILE, sim:FILE, /dev/mtdN, pci:ADDRESS and so on,
 * with any ",setting=value". Readers share the lock. Waits up to 5 seconds for it, then returns -EBUSY. */
int tephra_device_open(const char *name, const struct tephra_device_options *options,
                       struct tephra_flash **flash, struct tephra_error *error);

/* The queue of a device that tephra_device_open gave, or NULL if it has none. */
struct tephra_queue *tephra_device_queue(struct tephra_flash *flash);

/* Closes a device that tephra_device_open gave, and releases its lock. */
void tephra_device_close(struct tephra_flash *flash);

#endif
