/*
 * Records a site all the time, into a ring of segments in a folder of its own. past.h reads them.
 * Nothing here waits for the disk: if that fails or hangs, the alarm "blackbox-stopped" is raised,
 * and recording goes on by itself when it can. Of two processes on one folder, the second stands
 * by.
 *
 * On a virtual loop it writes that loop's times, and waits for the disk rather than lose a frame.
 */
#pragma once

#include "backend/core/site.h"
#include "backend/store/quota.h"

struct blackbox;

/* It stores the events of site->timeline, if that runs. NULL, which the rest accept, without a
 * thread. */
struct blackbox *blackbox_start(struct site *site, const char *folder, int64_t cap);
/* Blocks until the last segment is closed, or for a few seconds if the disk hangs. */
void blackbox_stop(struct blackbox *box);

/* Whether this process is the one that records, and the disk takes it. */
bool blackbox_recording(const struct blackbox *box);
/* From a task: waits, for a second at most, until a reader would find all that has happened. */
void blackbox_settle(struct blackbox *box);
