#include "backend/monitor/traffic.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

enum {
	MOST_NOTES = 4,	   /* on one frame */
	NOTE_LENGTH = 400, /* bytes of a note's text */
	INVENTORY_BYTES = 8 << 20,
};

struct inventory {
	const struct listing *listing;
	const cJSON *rows;	     /* only compared, to tell when the listing is new */
	struct traffic_entry *entry; /* the frame that gave it; NULL past INVENTORY_BYTES */
};

struct traffic {
	struct site *site;
	char *ring;
	/* A position counts every byte ever taken, so it also tells what has been overwritten. */
	uint64_t head;
	uint64_t positions[TRAFFIC_ENTRIES]; /* by id */
	uint64_t first, next;		     /* ids */
	struct list inventories;
	size_t inventory_bytes;
};

static struct traffic_entry *entry_of(const struct traffic *traffic, uint64_t id)
{
	uint64_t position = traffic->positions[id % TRAFFIC_ENTRIES];

	return (void *)(traffic->ring + position % TRAFFIC_BYTES);
}

/* Takes bytes that do not wrap, and returns their position. */
static uint64_t take(struct traffic *traffic, size_t size)
{
	size_t room = TRAFFIC_BYTES - traffic->head % TRAFFIC_BYTES;

	size = (size + 7) & ~(size_t)7;
	if (size > room)
		traffic->head += room;
	traffic->head += size;
	while (traffic->first < traffic->next &&
	       traffic->head - traffic->positions[traffic->first % TRAFFIC_ENTRIES] > TRAFFIC_BYTES)
		traffic->first++;
	return traffic->head - size;
}

static size_t entry_size(const struct frame *frame)
{
	return sizeof(struct traffic_entry) + frame->length + 1 +
	       (frame->topic ? strlen(frame->topic) + 1 : 0);
}

/* Copies the frame's bytes to just behind the entry. */
static void take_bytes(struct traffic_entry *entry)
{
	struct frame *frame = &entry->frame;
	char *data = (char *)(entry + 1);
	char *topic = data + frame->length + 1;

	frame->data = memcpy(data, frame->data, frame->length);
	data[frame->length] = '\0';
	if (frame->topic)
		frame->topic = memcpy(topic, frame->topic, strlen(frame->topic) + 1);
}

static struct traffic_entry *add(struct traffic *traffic, struct frame frame)
{
	/* A side link is freed when it closes. */
	if (frame.link->main)
		frame.link = frame.link->main;
	/* Masking can lengthen a frame that was at the limit. */
	frame.length = MIN(frame.length, (size_t)TRAFFIC_BYTES / 3);
	if (traffic->next - traffic->first == TRAFFIC_ENTRIES)
		traffic->first++;
	traffic->positions[traffic->next % TRAFFIC_ENTRIES] = take(traffic, entry_size(&frame));

	struct traffic_entry *entry = entry_of(traffic, traffic->next);

	*entry = (struct traffic_entry){ .id = traffic->next++, .frame = frame };
	take_bytes(entry);
	return entry;
}

static void add_change(struct traffic *traffic, struct link *link)
{
	const char *reason = link->state == LINK_DOWN ? link->reason : "";
	struct traffic_entry *entry =
		add(traffic, (struct frame){ .link = link,
					     .data = (const uint8_t *)reason,
					     .length = strlen(reason),
					     .time = loop_now(traffic->site->loop),
					     .wall = loop_wall(traffic->site->loop),
					     .delay = -1 });

	entry->is_change = true;
	entry->state = link->state;
}

/* The frame is the newest, unless its driver has answered it already. */
static struct traffic_entry *find_recent(const struct traffic *traffic, uint64_t serial)
{
	for (uint64_t id = traffic->next; id-- > traffic->first && traffic->next - id < 16;)
		if (entry_of(traffic, id)->frame.serial == serial)
			return entry_of(traffic, id);
	return NULL;
}

static void add_note(struct traffic *traffic, uint64_t serial, const struct finding *finding)
{
	struct traffic_entry *entry = find_recent(traffic, serial);
	size_t size = strnlen(finding->text, NOTE_LENGTH) + 1;
	int count = 0;

	if (!entry)
		return;

	struct traffic_note **end = &entry->notes;
	uint64_t id = entry->id;

	for (; *end; end = &(*end)->next)
		if (++count == MOST_NOTES)
			return;

	uint64_t position = take(traffic, sizeof **end + size);

	if (id < traffic->first)
		return;
	*end = (void *)(traffic->ring + position % TRAFFIC_BYTES);
	(*end)->next = NULL;
	(*end)->def = finding->def;
	text_copy((*end)->text, size, finding->text);
}

static struct inventory *open_inventory(struct traffic *traffic, const struct listing *listing)
{
	LIST_EACH (&traffic->inventories, struct inventory, known)
		if (known->listing == listing)
			return known;

	struct inventory *inventory = xcalloc(1, sizeof *inventory);

	inventory->listing = listing;
	list_add(&traffic->inventories, inventory);
	return inventory;
}

static void keep_inventory(struct traffic *traffic, const struct listing *listing)
{
	const struct frame *frame = traffic->site->frame;
	struct inventory *inventory = listing && frame ? open_inventory(traffic, listing) : NULL;

	if (!inventory || inventory->rows == listing->rows)
		return;
	inventory->rows = listing->rows;
	if (inventory->entry)
		traffic->inventory_bytes -= entry_size(&inventory->entry->frame);
	traffic_entry_free(inventory->entry);
	inventory->entry = NULL;
	if (!frame->topic || traffic->inventory_bytes + entry_size(frame) > INVENTORY_BYTES)
		return;
	traffic->inventory_bytes += entry_size(frame);
	inventory->entry = traffic_entry_copy(&(struct traffic_entry){ .frame = *frame });
}

static void keep_inventories(struct traffic *traffic, const struct device *device)
{
	for (const char *const *name = device->kind->inventories; name && *name; name++)
		keep_inventory(traffic, device_listing(device, *name));
}

static void inventory_free(void *item)
{
	struct inventory *inventory = item;

	traffic_entry_free(inventory->entry);
	free(inventory);
}

static void forget(struct traffic *traffic)
{
	traffic->first = traffic->next;
	traffic->inventory_bytes = 0;
	list_free(&traffic->inventories, inventory_free);
}

static void on_notice(void *context, const struct notice *notice)
{
	struct traffic *traffic = context;

	if (notice->type == NOTICE_FRAME)
		add(traffic, *notice->frame);
	else if (notice->type == NOTICE_FINDING && notice->frame)
		add_note(traffic, notice->frame->serial, notice->finding);
	else if (notice->type == NOTICE_LINK && !notice->link->main)
		add_change(traffic, notice->link);
	else if (notice->type == NOTICE_REWIND)
		forget(traffic);
	else if (notice->type == NOTICE_DEVICE)
		keep_inventories(traffic, notice->device);
}

void traffic_start(struct site *site)
{
	struct traffic *traffic = xcalloc(1, sizeof *traffic);

	traffic->site = site;
	traffic->ring = xcalloc(1, TRAFFIC_BYTES);
	traffic->first = traffic->next = 1;
	site->traffic = traffic;
	site_listen(site,
		    NOTICE_FRAME | NOTICE_FINDING | NOTICE_LINK | NOTICE_DEVICE | NOTICE_REWIND,
		    on_notice, traffic);
}

void traffic_stop(struct site *site)
{
	if (!site->traffic)
		return;
	site_unlisten(site, on_notice, site->traffic);
	forget(site->traffic);
	free(site->traffic->ring);
	free(site->traffic);
	site->traffic = NULL;
}

void traffic_list(const struct site *site, struct list *entries)
{
	const struct traffic *traffic = site->traffic;

	for (uint64_t id = traffic ? traffic->first : 0; traffic && id < traffic->next; id++)
		list_add(entries, entry_of(traffic, id));
}

void traffic_inventories(const struct site *site, struct list *entries)
{
	if (!site->traffic)
		return;
	LIST_EACH (&site->traffic->inventories, struct inventory, inventory)
		if (inventory->entry && !inventory->entry->frame.link->device->gone)
			list_add(entries, inventory->entry);
}

struct traffic_entry *traffic_entry_copy(const struct traffic_entry *entry)
{
	struct traffic_entry *copy = xcalloc(1, entry_size(&entry->frame));

	*copy = *entry;
	take_bytes(copy);
	for (struct traffic_note **note = &copy->notes; *note; note = &(*note)->next)
		*note = xmemdup(*note, sizeof **note + strlen((*note)->text));
	return copy;
}

void traffic_entry_free(void *copy)
{
	struct traffic_entry *entry = copy;

	for (struct traffic_note *note = entry ? entry->notes : NULL, *next; note; note = next) {
		next = note->next;
		free(note);
	}
	free(entry);
}
