/*
 * How old a sample is by its device's stamp, and whether it is older than the one on show. Nothing
 * is measured after it arrives, so a stamp from the future makes no sample fresher or later.
 * All times are wall times, and a `taken` of 0 means that the sample has no stamp.
 */
#pragma once

#include "backend/core/device.h"
#include "backend/util/timestamp.h"

/* Of one device's samples. A zeroed one has seen none. */
struct dating {
	int64_t shown; /* the stamp of the sample on show */
	int64_t floor; /* a sample from before this is older than that one */
	bool ahead;    /* that stamp was from the future */
};

/* By the option timezone, else this computer's. device may be NULL. */
struct zone dating_zone(const struct device *device);
/*
 * The time in a member of a payload, or 0. One that cannot be read raises a finding on the device,
 * which may be NULL; one that is missing, empty or 0 is no stamp, and raises none.
 */
int64_t dating_read(struct device *device, const cJSON *stamp, const struct zone *zone);
/* For sample.age. */
int64_t dating_age(int64_t taken, int64_t arrived);
/* Whether a sample from a queue must leave the one on show alone. */
bool dating_is_superseded(const struct dating *dating, int64_t taken, int64_t arrived);
/* Notes the sample that is now on show. */
void dating_show(struct dating *dating, const struct device *device, int64_t taken,
		 int64_t arrived);
