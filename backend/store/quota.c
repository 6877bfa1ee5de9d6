#include "backend/store/quota.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "backend/util/text.h"

#define OWN_CAP "own-cap" /* a file in the folder of a site that has no part in the shared room */

enum {
	BLOCK = 4096, /* a small file takes this much too */
	DISK_EVERY = 64 << 10,
	SHARED_EVERY = 4 << 20,
	SHARED_SLACK = 32 << 20, /* for what several writers add between their looks */
};

static int64_t in_blocks(int64_t bytes)
{
	return (bytes + BLOCK - 1) / BLOCK * BLOCK;
}

static int64_t room_taken(const char *folder, const struct segment *segment)
{
	char *index = segment_index_path(folder, segment);
	struct stat status;
	int64_t bytes =
		in_blocks(segment->bytes) + (stat(index, &status) ? 0 : in_blocks(status.st_size));

	free(index);
	return bytes;
}

static void drop(const char *folder, const struct segment *segment)
{
	char *paths[] = { segment_index_path(folder, segment), segment_path(folder, segment) };

	/* The index goes first, since nothing would find it once it was alone. */
	for (size_t i = 0; i < COUNT(paths); i++) {
		unlink(paths[i]);
		free(paths[i]);
	}
}

void quota_add(struct quota *quota, const struct segment *closed)
{
	struct segment *segment = xmemdup(closed, sizeof *closed);

	segment->bytes = room_taken(quota->folder, closed);
	quota->used += segment->bytes;
	quota->next = MAX(quota->next, segment->number + 1);
	list_add(&quota->closed, segment);
}

static bool take_stock(struct quota *quota, bool orphans, struct error *err)
{
	struct list found = { 0 };
	bool good = segments_list(quota->folder, &found, err);

	quota_free(quota);
	LIST_EACH (&found, struct segment, segment) {
		if (!segment->closed && !orphans)
			continue;
		if (!segment->closed) {
			segment_find_end(quota->folder, segment);
			segment_close(quota->folder, segment);
		}
		quota_add(quota, segment);
	}
	list_free(&found, free);
	return good;
}

bool quota_start(struct quota *quota, struct error *err)
{
	char *own = xformat("%s/" OWN_CAP, quota->folder);
	int fd = quota->cap > QUOTA_USUAL ? open(own, O_WRONLY | O_CREAT | O_CLOEXEC, 0600) : -1;

	if (fd >= 0)
		close(fd);
	else
		unlink(own);
	free(own);
	quota->next = MAX(quota->next, 1);
	quota->since_disk = DISK_EVERY;
	quota->since_shared = SHARED_EVERY;
	return take_stock(quota, true, err);
}

static int64_t drop_oldest(struct quota *quota)
{
	struct segment *oldest = quota->closed.items[0];
	int64_t bytes = oldest->bytes;

	drop(quota->folder, oldest);
	quota->used -= bytes;
	list_remove(&quota->closed, oldest);
	free(oldest);
	return bytes;
}

/* A site's folder, while the shared room is weighed. */
struct rival {
	char *folder;
	bool simulated, locked;
	struct list segments;
	size_t dropped;
};

static void rival_free(void *item)
{
	struct rival *rival = item;

	list_free(&rival->segments, free);
	free(rival->folder);
	free(rival);
}

/* Returns the bytes that they take. */
static int64_t find_rivals(const char *root, struct list *rivals)
{
	DIR *listing = opendir(root);
	int64_t total = 0;

	for (const struct dirent *entry; listing && (entry = readdir(listing));) {
		char *own = xformat("%s/%s/" OWN_CAP, root, entry->d_name);
		bool apart = entry->d_name[0] == '.' || !access(own, F_OK);

		free(own);
		if (apart)
			continue;
		struct rival *rival = xcalloc(1, sizeof *rival);

		rival->folder = xformat("%s/%s", root, entry->d_name);
		rival->simulated = text_starts(entry->d_name, QUOTA_SIMULATED);
		rival->locked = segments_locked(rival->folder);
		segments_list(rival->folder, &rival->segments, NULL);
		LIST_EACH (&rival->segments, struct segment, segment)
			total += segment->bytes = room_taken(rival->folder, segment);
		list_add(rivals, rival);
	}
	if (listing)
		closedir(listing);
	return total;
}

static const struct segment *next_to_go(const struct rival *rival)
{
	const struct segment *segment = rival->dropped < rival->segments.count
						? rival->segments.items[rival->dropped]
						: NULL;

	return segment && (segment->closed || !rival->locked) ? segment : NULL;
}

/* Practice never pushes out the record of a real site. */
static struct rival *first_to_lose(const struct list *rivals)
{
	struct rival *loser = NULL;

	LIST_EACH (rivals, struct rival, rival)
		if (next_to_go(rival) && (!loser || rival->simulated > loser->simulated ||
					  (rival->simulated == loser->simulated &&
					   next_to_go(rival)->end < next_to_go(loser)->end)))
			loser = rival;
	return loser;
}

static void share(struct quota *quota)
{
	char *root = xformat("%s/..", quota->folder);
	struct list rivals = { 0 };
	int64_t excess = find_rivals(root, &rivals) - (QUOTA_SHARED - SHARED_SLACK);

	for (struct rival *loser; excess > 0 && (loser = first_to_lose(&rivals));
	     loser->dropped++) {
		excess -= next_to_go(loser)->bytes;
		drop(loser->folder, next_to_go(loser));
	}
	list_free(&rivals, rival_free);
	free(root);
	take_stock(quota, false, NULL);
}

/* Where even the whole record would not free the tenth, it stays: it may tell why the disk filled.
 */
static bool spare_disk(struct quota *quota, int64_t more, struct error *err)
{
	struct statvfs disk;

	if (statvfs(quota->folder, &disk) || !disk.f_blocks)
		return true;
	int64_t lack =
		((int64_t)disk.f_blocks / 10 - (int64_t)disk.f_bavail) * (int64_t)disk.f_frsize +
		more + DISK_EVERY;

	if (lack > quota->used)
		return fail(err, ERR_FILE, _("Less than a tenth of the disk under %s is free"),
			    quota->folder);
	while (lack > 0)
		lack -= drop_oldest(quota);
	return true;
}

bool quota_make_room(struct quota *quota, int64_t open, int64_t more, struct error *err)
{
	while (quota->closed.count && quota->used + in_blocks(open) + BLOCK > quota->cap)
		drop_oldest(quota);
	quota->since_disk += more;
	quota->since_shared += more;
	if (quota->since_shared >= SHARED_EVERY) {
		quota->since_shared = 0;
		share(quota);
	}
	if (quota->since_disk >= DISK_EVERY && !spare_disk(quota, more, err))
		return false;
	quota->since_disk = quota->since_disk >= DISK_EVERY ? 0 : quota->since_disk;
	return true;
}

void quota_free(struct quota *quota)
{
	list_free(&quota->closed, free);
	quota->used = 0;
}
