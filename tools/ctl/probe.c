/* tephractl probe: lists likely devices from what sysfs says of them. It opens none. */
#include <errno.h>
#include <glob.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hal/config.h"
#include "hal/drivers/pci_cards.h"
#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/ctl/commands.h"

static const char usage[] =
    "Usage: tephractl probe [--root DIR]\n"
    "Lists the MTD, PCI, spidev and UIO devices that may be flash, each with the name to give it.\n"
    "It opens none of them, so it cannot tell what is on an SPI bus or in an FPGA.\n"
    "\n"
    "      --root DIR  read DIR/sys, such as a copy taken on another machine\n";

/* Any attribute may be missing, and then shows as empty. */
struct attribute {
    char text[128];
};

static struct attribute attribute_of(const char *directory, const char *name)
{
    struct attribute attribute;
    (void)sysfs_read_text(directory, name, attribute.text, sizeof attribute.text);
    return attribute;
}

static uint64_t number_of(const char *directory, const char *name)
{
    uint64_t number;
    return sysfs_read_number(directory, name, &number) < 0 ? 0 : number;
}

/* Names in sysfs come from firmware and device trees, so the whole line is escaped. */
__attribute__((format(printf, 3, 4))) static void list(size_t *count, const char *name, const char *format,
                                                       ...)
{
    char line[512];
    const int indent = snprintf(line, sizeof line, "%-28.100s ", name);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line + indent, sizeof line - (size_t)indent, format, arguments);
    va_end(arguments);
    text_print(stdout, line);
    putchar('\n');
    ++*count;
}

static void list_mtd(size_t *count, const char *directory)
{
    list(count, sysfs_path("/dev/%s", basename(directory)).text, "%s, %s in blocks of %s, called \"%s\"",
         attribute_of(directory, "type").text, size_text(number_of(directory, "size")).text,
         size_text(number_of(directory, "erasesize")).text, attribute_of(directory, "name").text);
}

static void list_spidev(size_t *count, const char *directory)
{
    list(count, sysfs_path("%s:/dev/%s", WITH_SPI_NOR ? "spinor" : "spinand", basename(directory)).text,
         "an SPI bus%s", WITH_SPI_NOR && WITH_SPI_NAND ? "; for NAND, use spinand:" : "");
}

static void list_uio_map(size_t *count, const char *directory)
{
    const int length = (int)(strlen(directory) - strlen("/maps/") - strlen(basename(directory)));
    const struct sysfs_path device = sysfs_path("%.*s", length, directory);
    list(count, sysfs_path("%s/%s", basename(device.text), basename(directory)).text,
         "a WINDOW for wbqspi: or fmc:, %s of \"%s\"", size_text(number_of(directory, "size")).text,
         attribute_of(device.text, "name").text);
}

#if WITH_PCI_FLASH2 || WITH_VVDN
static void list_card(void *count, const struct pci_device *device)
{
    const char *guess = pci_card_guess(device);
    if (guess)
        list(count, sysfs_path("pci:%s", device->address).text, "%s%s%s", guess,
             device->driver[0] ? "; bound to " : "", device->driver);
}
#endif

static int by_version(const void *left, const void *right)
{
    return strverscmp(*(char *const *)left, *(char *const *)right);
}

static void list_class(size_t *count, const char *root, const char *pattern,
                       void (*list_one)(size_t *count, const char *directory))
{
    glob_t found;
    if (glob(sysfs_path("%s/sys/class/%s", root, pattern).text, GLOB_NOSORT, NULL, &found) != 0)
        return;
    qsort(found.gl_pathv, found.gl_pathc, sizeof *found.gl_pathv, by_version);
    for (size_t i = 0; i < found.gl_pathc; i++)
        list_one(count, found.gl_pathv[i]);
    globfree(&found);
}

int command_probe(int argc, char **argv)
{
    static const struct option options[] = {{"root", required_argument, NULL, 'r'}, {0}};
    const char *root = "";
    for (int option; (option = next_option(argc, argv, "", options, usage)) != OPTION_END; root = optarg)
        if (option == OPTION_BAD)
            return EXIT_USAGE;
    if (expect_operands(argc, argv, 0, 0, "no operand"))
        return EXIT_USAGE;
    if (access(sysfs_path("%s/sys/class", root).text, R_OK) != 0)
        return failure("%s/sys/class: %s; is sysfs mounted there?", root, strerror(errno));

    size_t count = 0;
    if (WITH_MTD)
        list_class(&count, root, "mtd/mtd*[0-9]", list_mtd);
    if (WITH_SPI_NOR || WITH_SPI_NAND)
        list_class(&count, root, "spidev/spidev*", list_spidev);
    if (WITH_WBQSPI || WITH_FMC)
        list_class(&count, root, "uio/uio*/maps/map*", list_uio_map);
#if WITH_PCI_FLASH2 || WITH_VVDN
    struct tephra_error error;
    if (pci_device_list(root, list_card, &count, &error) < 0)
        return failure("%s", error.text);
#endif
    if (count == 0)
        complain("found no likely device%s",
                 WITH_SIM ? "; 'tephractl create' makes an emulated one" : " for the drivers of this build");
    return EXIT_SUCCESS;
}
