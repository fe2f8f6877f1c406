#include "tools/common/contents/signature.h"

#include <ctype.h>
#include <string.h>

#define MAGIC(at, text) .offset = (at), .length = sizeof(text) - 1, .magic = (text)

/* After the magic comes a node's type: two flag bits and a bit that says it is in use, over a small number.
 */
static bool is_little_jffs2(const uint8_t *bytes)
{
    return bytes[2] >= 1 && bytes[2] <= 9 && (bytes[3] & 0x1F) == 0;
}

static bool is_big_jffs2(const uint8_t *bytes)
{
    return bytes[3] >= 1 && bytes[3] <= 9 && (bytes[2] & 0x1F) == 0;
}

/* The superblock's block size is 1 KiB shifted by a small number. */
static bool is_ext(const uint8_t *bytes)
{
    return bytes[1048] <= 6 && memcmp(bytes + 1049, "\0\0\0", 3) == 0;
}

static bool is_hex_line(const uint8_t *bytes)
{
    size_t length = 1;
    while (length < SIGNATURE_BYTES - 1 && isxdigit(bytes[length]))
        length++;
    return length >= 10 && (bytes[length] == '\n' || bytes[length] == '\r');
}

static const struct signature signatures[] = {
    {"a gzip file", SIGNATURE_COMPRESSED, MAGIC(0, "\x1F\x8B\x08")},
    {"an xz file", SIGNATURE_COMPRESSED, MAGIC(0, "\3757zXZ\0")},
    {"a zstd file", SIGNATURE_COMPRESSED, MAGIC(0, "\x28\xB5\x2F\xFD")},
    {"a bzip2 file", SIGNATURE_COMPRESSED, MAGIC(4, "1AY&SY")},
    {"an lz4 file", SIGNATURE_COMPRESSED, MAGIC(0, "\x04\x22\x4D\x18")},
    {"an lz4 file", SIGNATURE_COMPRESSED, MAGIC(0, "\x02\x21\x4C\x18")},
    {"an lzop file", SIGNATURE_COMPRESSED, MAGIC(0, "\x89LZO\0")},
    {"an lzip file", SIGNATURE_COMPRESSED, MAGIC(0, "LZIP\x01")},
    {"an lzma file", SIGNATURE_COMPRESSED, MAGIC(0, "\x5D\0\0\x80\0")},
    {"a zip archive", SIGNATURE_COMPRESSED, MAGIC(0, "PK\x03\x04")},
    {"a 7-Zip archive", SIGNATURE_COMPRESSED, MAGIC(0, "7z\xBC\xAF\x27\x1C")},
    {"a tar archive", SIGNATURE_ARCHIVE, MAGIC(257, "ustar")},
    {"a cpio archive", SIGNATURE_ARCHIVE, MAGIC(0, "07070")},
    {"an Intel HEX file", SIGNATURE_ENCODED, MAGIC(0, ":"), .confirm = is_hex_line},
    {"an S-record file", SIGNATURE_ENCODED, MAGIC(0, "S"), .confirm = is_hex_line},
    {"an Android sparse image", SIGNATURE_ENCODED, MAGIC(0, "\x3A\xFF\x26\xED")},
    {"a qcow image", SIGNATURE_ENCODED, MAGIC(0, "QFI\xFB")},
    {"a JFFS2 file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "\x85\x19"), .confirm = is_little_jffs2},
    {"a JFFS2 file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "\x19\x85"), .confirm = is_big_jffs2},
    {"a UBI image", SIGNATURE_FILE_SYSTEM, MAGIC(0, "UBI#")},
    {"a UBIFS file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "\x31\x18\x10\x06")},
    {"a littlefs file system", SIGNATURE_FILE_SYSTEM, MAGIC(8, "littlefs")},
    {"a squashfs file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "hsqs")},
    {"a squashfs file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "sqsh")},
    {"a cramfs file system", SIGNATURE_FILE_SYSTEM, MAGIC(16, "Compressed ROMFS")},
    {"a romfs file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "-rom1fs-")},
    {"an EROFS file system", SIGNATURE_FILE_SYSTEM, MAGIC(1024, "\xE2\xE1\xF5\xE0")},
    {"an F2FS file system", SIGNATURE_FILE_SYSTEM, MAGIC(1024, "\x10\x20\xF5\xF2")},
    {"an ext2, ext3 or ext4 file system", SIGNATURE_FILE_SYSTEM, MAGIC(1080, "\x53\xEF"), .confirm = is_ext},
    {"an XFS file system", SIGNATURE_FILE_SYSTEM, MAGIC(0, "XFSB")},
    {"a FAT file system", SIGNATURE_FILE_SYSTEM, MAGIC(54, "FAT1")},
    {"a FAT file system", SIGNATURE_FILE_SYSTEM, MAGIC(82, "FAT32")},
    {"an exFAT file system", SIGNATURE_FILE_SYSTEM, MAGIC(3, "EXFAT   ")},
    {"a LUKS volume", SIGNATURE_FILE_SYSTEM, MAGIC(0, "LUKS\xBA\xBE")},
};

const struct signature *signature_find(const uint8_t bytes[SIGNATURE_BYTES])
{
    for (size_t i = 0; i < sizeof signatures / sizeof *signatures; i++) {
        const struct signature *signature = &signatures[i];
        if (memcmp(bytes + signature->offset, signature->magic, signature->length) == 0 &&
            (!signature->confirm || signature->confirm(bytes)))
            return signature;
    }
    return NULL;
}

const char *signature_advice(const struct signature *signature)
{
    static const char *const advice[] = {
        [SIGNATURE_COMPRESSED] = "; decompress it first",
        [SIGNATURE_ARCHIVE] = "; unpack it, or build an image from it with mkfs.tephrafs -d",
        [SIGNATURE_ENCODED] = "; convert it to plain bytes first",
        [SIGNATURE_FILE_SYSTEM] = "",
    };
    return advice[signature->family];
}
