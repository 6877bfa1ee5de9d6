/*
 * A site's state as lines of a capture: values with their ages and qualities, listings, alarms,
 * findings, and what the observers have learnt. capture.h and playback.h are the way in.
 */
#pragma once

#include "backend/store/capture.h"

/* Appends the lines of one device, unless there is nothing to say. `link` is its link's number. */
void state_write_device(struct capture_writer *writer, struct device *device, size_t link);
/* `link` is 0 for the console's own. `what` is NULL in a state, else as in NOTICE_ALARM. */
void state_write_alarm(struct capture_writer *writer, const struct alarm *alarm, size_t link,
		       const char *what);
/* Applies one such line. device is NULL only for an alarm of the console's own. */
bool state_read(struct site *site, struct device *device, struct record *record, struct error *err);
