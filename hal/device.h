/* What the tools need of a device beyond tephra_device_open. Every `flash` here is one that this module or
 * tephra_device_open gave, and tephra_device_close closes it. Error sentences begin with the device's name.
 */
#ifndef HAL_DEVICE_H
#define HAL_DEVICE_H

#include "hal/device_types.h"
#include "hal/driver.h"
#include "hal/sim/emulator/chip.h"

enum device_kind device_kind(const struct tephra_flash *flash);

/* The emulated chip under a device, or NULL. */
struct chip *device_chip(const struct tephra_flash *flash);

/* Modelled time on an emulated chip, else the system's. */
struct clock device_clock(const struct tephra_flash *flash);

/* False for an emulated chip without ,realtime: its time passes, and its queue works, only during calls. */
bool device_runs_in_real_time(const struct tephra_flash *flash);

/* Has `report` told why, whenever the host's file under an emulated chip or an image begins to fail, as when
 * its disk is full. The sentence leaves out the name. */
void device_report_host_failures(struct tephra_flash *flash, device_report_fn *report, const void *context);

/* That sentence while the host's file is failing, else NULL. */
const char *device_host_trouble(const struct tephra_flash *flash);

/* As flash_strerror, but it does not blame the flash for a failure of the host's file. */
const char *device_strerror(const struct tephra_flash *flash, int code);

/* Gives the lanes of its queue, and the controller's IDs and counters, if it has any. */
int device_describe(struct tephra_flash *flash, const struct describer *describer);

/* Runs the back end's own test within offset and size, and destroys data there.
 * -EOPNOTSUPP: it has none. -EROFS. */
int device_selftest(struct tephra_flash *flash,
                    void (*report)(void *context, const struct selftest_step *step), void *context);

/* The bytes that device_read_raw adds to a page; 0 where there are none, or it cannot reach them. */
uint32_t device_spare_size(const struct tephra_flash *flash);

/* Reads a page uncorrected, as it lies on the chip: page_size + device_spare_size bytes. -EOPNOTSUPP. */
int device_read_raw(struct tephra_flash *flash, uint32_t block, uint32_t page, void *bytes);

/* The length of a plain image's file from `offset` on. It may end anywhere, even within a page.
 * For any other device, its size. */
uint64_t device_stored_bytes(const struct tephra_flash *flash);

/* The file that a DEVICE name stands for, which need not exist, without sim: or settings. The caller frees
 * it. NULL for hardware. */
char *device_path(const char *name);

/* Whether a DEVICE name stands for an emulated chip, even a damaged one, and even in a build that could not
 * open it. Such a build has neither device_watch nor device_attach. */
bool device_names_a_chip(const char *name);

/* Opens the emulated chip that a DEVICE name stands for without taking the lock, to read its counters or arm
 * faults while it is in use. Close it with chip_close. -EMEDIUMTYPE: it is not an emulated chip. */
int device_watch(const char *name, struct chip **chip, struct tephra_error *error);

/* Opens a chip that the caller keeps, such as one in memory, and powers it up. `how` is "" or "sim:", then
 * any settings: "sim:,offset=1M". There is no lock. */
int device_attach(struct chip *chip, const char *how, bool read_only, struct tephra_flash **flash,
                  struct tephra_error *error);

/* The same, with any options. */
int device_attach_with(struct chip *chip, const char *how, const struct tephra_device_options *options,
                       struct tephra_flash **flash, struct tephra_error *error);

/* Makes a read-only device of a back end that is open. Closing the device closes it, and so does a failure.
 */
int device_of_view(struct driver *view, struct tephra_flash **flash, struct tephra_error *error);

/* To make an emulated chip, see chip_create. To make a plain image, create an empty file and open it with
 * image_geometry set, perhaps from chip_spec_geometry: it grows as it is programmed. */

#endif
