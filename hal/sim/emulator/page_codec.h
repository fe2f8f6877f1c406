/* A NAND page's layout and ECC: between its data bytes and the raw page. */
#ifndef HAL_SIM_EMULATOR_PAGE_CODEC_H
#define HAL_SIM_EMULATOR_PAGE_CODEC_H

#include "hal/chips/spec.h"

struct page_codec;

/* Returns 0 or -ENOMEM. A codec never changes, so clones of a chip share one. The last release frees it. */
int page_codec_create(const struct chip_spec *spec, struct page_codec **codec);
struct page_codec *page_codec_share(struct page_codec *codec);
void page_codec_release(struct page_codec *codec);

/* Parts a raw page into its data and its other bytes, each in order, and back. `spare` may be NULL: the first
 * then drops them, and the second sets them to 0xFF. */
void page_codec_split(const struct page_codec *codec, const uint8_t *raw, uint8_t *data, uint8_t *spare);
void page_codec_join(const struct page_codec *codec, const uint8_t *data, const uint8_t *spare, uint8_t *raw);

/* As chip_encode_page and chip_correct_page. */
void page_codec_encode(const struct page_codec *codec, uint8_t *raw);
int page_codec_correct(const struct page_codec *codec, uint8_t *raw);

/* Whether the page's first step is beyond correction. */
bool page_codec_rejects(const struct page_codec *codec, const uint8_t *raw);

#endif
