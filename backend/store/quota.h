/*
 * How much the black boxes may take, and which segment goes when they take more: a site's own cap,
 * the room that all sites share, and a tenth of the disk left free. It blocks, and only the writer
 * that holds the folder's lock may use it.
 */
#pragma once

#include "backend/store/segment.h"

#define QUOTA_USUAL (INT64_C(256) << 20)
#define QUOTA_SHARED (INT64_C(1) << 30) /* by the sites that ask for no more than the usual */
#define QUOTA_SIMULATED "simulated-"	/* opens the name of such a site's folder */

/* Set the first two, and call quota_start(). */
struct quota {
	const char *folder; /* the other sites' folders lie beside it */
	int64_t cap;
	struct list closed;		  /* struct segment, with the index counted in its bytes */
	int64_t used;			  /* by those */
	int64_t since_disk, since_shared; /* bytes written since each was last looked at */
	unsigned next;			  /* the number for a new segment */
};

/* Takes stock of the folder, and closes what a killed writer left open. */
bool quota_start(struct quota *quota, struct error *err);
void quota_add(struct quota *quota, const struct segment *closed);
/* Drops old segments, so that the open one may grow by `more` bytes to `open`. False if the disk is
 * too full. */
bool quota_make_room(struct quota *quota, int64_t open, int64_t more, struct error *err);
void quota_free(struct quota *quota);
