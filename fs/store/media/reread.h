/* Reading bytes that can be checked, and deciding what a failed check means.
 *
 * Noise on the bus or in the cells makes a read fail that would work the next time, and nothing may be given
 * up for that. So bytes that fail are read again: on NAND until the ECC passes each page, and on NOR, which
 * has none, by a vote on each bit. If they still fail, some references are read, places that have lately read
 * well. Only if one of those still does are the bytes themselves to blame. */
#ifndef FS_STORE_MEDIA_REREAD_H
#define FS_STORE_MEDIA_REREAD_H

#include "fs/store/media/media.h"

enum bytes_state { BYTES_GARBLED, BYTES_ERASED, BYTES_SOUND };

struct checked_read {
    block_number block;
    uint32_t offset, length;
    uint8_t *bytes;
    enum bytes_state (*judge)(const struct checked_read *read);
    void *context;
    bool must_exist;  /* The bytes are known to have been written, so retry many times. */
    bool provisional; /* No CRC has confirmed the bytes that the judge accepts. */
    bool needs_ecc;   /* Reject even the right bytes if the ECC could not correct their page. */
};

/* -ENODATA: erased. -EBADMSG: garbled, and `bytes` has the best that could be read. -EAGAIN: the device reads
 * too badly just now to tell. */
int read_checked(struct media *media, const struct checked_read *read);

/* Reads with retries on NAND, or votes on NOR, for bytes with no check of their own. Fails as media_read. */
int read_through_noise(struct media *media, block_number block, uint32_t offset, void *data, uint32_t length);

/* Makes a reference of bytes that are on flash for good, and have just been read and found right. */
void read_note_reference(struct media *media, block_number block, uint32_t offset, const uint8_t *bytes,
                         uint32_t length);

/* Reads a record and checks its CRC. -EUCLEAN: the record is damaged, which is logged, and `data` has the
 * best that could be read. */
int read_record(struct media *media, const struct pointer *pointer, void *data);

/* Passes on the result of checking a record's or a node's MAC, and logs a forgery. */
int read_note_forgery(struct media *media, const struct pointer *pointer, int status);

/* Like read_record, and then checks the node's MAC. */
static inline int read_node(struct media *media, const struct pointer *pointer, void *data)
{
    const int status = read_record(media, pointer, data);
    if (status < 0 || !media_keys(media))
        return status;
    return read_note_forgery(media, pointer, node_check(media_keys(media), pointer, data));
}

/* -ENODATA: the block looks erased. Other errors as header_decode's. */
int read_header(struct media *media, block_number block, struct header *header);

/* Whether a status from read_header means that the block has no header that this version knows, rather than
 * that the device has failed. */
static inline bool found_no_header(int status)
{
    return status == -ENODATA || status == -EMEDIUMTYPE || status == -EOPNOTSUPP;
}

#endif
