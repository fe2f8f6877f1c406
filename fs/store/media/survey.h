/* Surveying a chip's bad marks and headers, before a format or an image's first opening takes it over. */
#ifndef FS_STORE_MEDIA_SURVEY_H
#define FS_STORE_MEDIA_SURVEY_H

#include "fs/store/media/media.h"

/* Numbers the blocks as a flasher lays an image down: the first `blocks` of them skip the bad ones. */
int survey_numbering(struct media *media, uint32_t blocks);

/* Returns whether enough bad blocks lie before a physical block for it to have this number. If not, its
 * header is of a volume that starts elsewhere on the device. The media must have no numbering yet. */
int survey_allows_number(struct media *media, physical_block block, block_number number);

/* Gives how many blocks there are up to the last with a header of this volume, from any of its lives on the
 * chip. Only a header whose number fits its place counts, so it is 0 if the volume starts elsewhere. With
 * `identifies`, the first such header of any volume gives the media its identity. */
int survey_extent(struct media *media, bool identifies, uint32_t *extent);

struct survey {
    bool volume_found;
    uint32_t unreadable;    /* Blocks whose first page the ECC cannot correct. */
    uint32_t highest_mount; /* In any header, of any volume. */
};

/* Reads every block's bad mark and header, and enters bad blocks and erase counts in the table. */
int survey_blocks(struct media *media, struct survey *survey);

#endif
