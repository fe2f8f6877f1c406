/* What a build holds. The Makefile sets a macro to 0 for each part that it leaves out.
 *
 * The sources of such a part are then not compiled. Elsewhere, a call into it is guarded by its macro, as in
 * `if (WITH_SIM && chip)`. The compiler still checks that call, and drops it even when it does not optimise.
 */
#ifndef HAL_CONFIG_H
#define HAL_CONFIG_H

/* The emulator, and the models of the drivers that are built. */
#ifndef WITH_SIM
#define WITH_SIM 1
#endif

#ifndef WITH_MTD
#define WITH_MTD 1
#endif
#ifndef WITH_SPI_NOR
#define WITH_SPI_NOR 1
#endif
#ifndef WITH_SPI_NAND
#define WITH_SPI_NAND 1
#endif
#ifndef WITH_WBQSPI
#define WITH_WBQSPI 1
#endif
#ifndef WITH_FMC
#define WITH_FMC 1
#endif
#ifndef WITH_PCI_FLASH2
#define WITH_PCI_FLASH2 1
#endif
#ifndef WITH_VVDN
#define WITH_VVDN 1
#endif

/* Without libpci no PCI device can be found, so an FPGA core is reached only through UIO. */
#ifndef WITH_LIBPCI
#define WITH_LIBPCI 1
#endif

/* Without it the daemon cannot salvage, nor tell what a file holds. The other programs always can. */
#ifndef WITH_RESCUE
#define WITH_RESCUE 1
#endif

/* Without it the MTD driver has no self-test. Only a daemon without rescue is built
 * so. */
#ifndef WITH_SELFTEST
#define WITH_SELFTEST 1
#endif

/* Without it the programs ask no device for its queue. */
#ifndef WITH_QUEUE
#define WITH_QUEUE 1
#endif

#ifndef WITH_ZLIB
#define WITH_ZLIB 1
#endif
#ifndef WITH_ZSTD
#define WITH_ZSTD 1
#endif

/* The sentence for a part that is left out. It takes the part, a variable of make and the word to add to it:
 * LEFT_OUT("the emulator", "DRIVERS", "sim"). */
#define LEFT_OUT(part, variable, word)                                                                       \
    "this build leaves out " part "; use one made with " word " in " variable

#define DRIVER_LEFT_OUT(name) LEFT_OUT("the " name " driver", "DRIVERS", name)
#define COMPRESSOR_LEFT_OUT(name) LEFT_OUT(name, "COMPRESSORS", name)
#define EMULATOR_LEFT_OUT LEFT_OUT("the emulator", "DRIVERS", "sim")

#endif
