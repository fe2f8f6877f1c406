/* The programs on a part of a chip that has a bad-block table. */
#include "tests/support/run.h"

#include <criterion/criterion.h>

#define PART "chip,nosync,size=16M"

/* Fills the chip's first 40 blocks, so the last 8 of PART too. */
static void fill_chip(void)
{
    scratch_enter();
    must_run("tephractl create --chip fmc-4g chip; yes | head -c 20M >data; tephractl flash --force data "
             "chip,nosync");
}

TestSuite(part, .init = fill_chip, .fini = scratch_leave);

Test(part, a_format_makes_room_for_the_table)
{
    must_exit(8, "hold other data", "fsck.tephrafs -y " PART);
    must_run("mkfs.tephrafs " PART "; fsck.tephrafs -y " PART);
    must_run("tephractl dump chip,size=24M,nosync after; cmp -i 16M -n 4M data after");
}

Test(part, so_does_flashing)
{
    must_run("truncate -s 1M data; tephractl flash --force data " PART);
}

Test(part, so_does_a_selftest)
{
    must_run("tephractl selftest --force sim:" PART);
}
