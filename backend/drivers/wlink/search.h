/* Finds wlink devices: a `search` over UDP, repeated a few times, and the `report`s that answer. */
#pragma once

#include "backend/link/udp.h"
#include "backend/util/json.h"

enum {
	WLINK_SEARCH_PORT = 8100
};

/* The owner fills in the first group of a zeroed one. Its texts are borrowed. */
struct search {
	struct loop *loop;
	const char *host; /* NULL to broadcast */
	int port;
	int device_port; /* for the rows' URLs, since a report gives none; 0 for the usual one */
	const char *uid, *type; /* either may be NULL */
	/* Called for each new device, and on failure. */
	void (*changed)(void *context);
	void *context;

	cJSON *rows;	    /* one for each device, in order of arrival */
	size_t count;	    /* of rows */
	size_t unreadable;  /* datagrams that were no report */
	int rounds;	    /* how often the search has been sent */
	struct error error; /* why it could not be sent */

	struct lookup lookup;
	struct udp udp;
	struct timer repeat;
};

void search_start(struct search *search);
void search_free(struct search *search);
/*
 * A report as a flat row for the caller to free: address, uid, device_type, name, url, and then the
 * device's further fields. NULL if it is no report.
 */
cJSON *search_row(const char *from, const void *data, size_t length);
