/*
 * A site that nobody attends keeps out of others' way. It goes on listening, but asks only named
 * devices behind brokers, drops the subscriptions that a user added, and releases its serial ports.
 */
#pragma once

#include "backend/core/site.h"

/* A zeroed one has set nothing aside. */
struct quiet {
	bool begun;
	struct list filters; /* those that were dropped, with their links */
};

/* Call it again until site->quiet is set: it waits for pulses and jogs to end. */
void quiet_begin(struct quiet *quiet, struct site *site);
/* Brings the subscriptions back, and starts the links that are idle or lack a password. */
void quiet_end(struct quiet *quiet, struct site *site);
void quiet_free(struct quiet *quiet);
/* Stops polling the devices that were asked for, and have no name. */
void quiet_unpin(struct site *site);
