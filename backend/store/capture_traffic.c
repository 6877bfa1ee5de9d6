/* A capture of the frames that have already scrolled by. */
#include "backend/monitor/traffic.h"
#include "backend/store/capture.h"
#include "backend/store/capture_text.h"

/* As retained, a frame proves nothing about the present, and makes no value good. */
static void add_inventories(struct capture_writer *writer, uint64_t serial, int64_t wall)
{
	struct list entries = { 0 };

	traffic_inventories(writer->site, &entries);
	LIST_EACH (&entries, const struct traffic_entry, entry) {
		struct frame frame = entry->frame;

		if (frame.serial >= serial)
			continue;
		frame.retained = true;
		frame.time = writer->origin;
		frame.wall = wall;
		size_t link = capture_introduce(writer, &frame);

		line_open_frame(&writer->out, &frame, 0, link, NULL);
		line_add_text(&writer->out, "received", clock_utc(entry->frame.wall).text);
		line_close(&writer->out);
	}
	list_free(&entries, NULL);
}

/* The entries are copies. A reply whose request the ring has lost would replay as one that nobody
 * asked for. */
static void drop_orphans(const struct site *site, struct list *entries)
{
	LIST_EACH (&site->links, struct link, link) {
		struct traffic_entry *first = NULL;

		for (size_t i = 0; !link_is_broker(link) && !first && i < entries->count; i++)
			if (((struct traffic_entry *)entries->items[i])->frame.link == link)
				first = entries->items[i];
		if (first && first->frame.role == FRAME_REPLY) {
			list_remove(entries, first);
			traffic_entry_free(first);
		}
	}
}

/* The ring may have lost the moment at which a link came up, but a frame proves that it did. */
static void add_first_states(struct capture_writer *writer, const struct list *entries,
			     const struct frame *first)
{
	struct list seen = { 0 };

	LIST_EACH (entries, const struct traffic_entry, entry) {
		if (list_has(&seen, entry->frame.link))
			continue;
		list_add(&seen, entry->frame.link);
		if (!entry->is_change)
			capture_add_state(writer, entry->frame.link, LINK_UP, NULL, first->time,
					  first->wall);
	}
	LIST_EACH (&writer->site->links, struct link, link)
		if (!list_has(&seen, link))
			capture_add_state(writer, link, link->state, link->reason, first->time,
					  first->wall);
	list_free(&seen, NULL);
}

static uint64_t first_serial(const struct list *entries)
{
	LIST_EACH (entries, const struct traffic_entry, entry)
		if (!entry->is_change)
			return entry->frame.serial;
	return UINT64_MAX;
}

size_t capture_from_traffic(struct site *site, struct list *entries, struct site *then,
			    struct buffer *out)
{
	struct capture_writer writer = { .site = site };
	struct frame first = { .time = loop_now(site->loop), .wall = loop_wall(site->loop) };
	size_t frames = 0;

	drop_orphans(site, entries);
	if (entries->count)
		first = ((struct traffic_entry *)entries->items[0])->frame;
	if (then) {
		first.time -= first.wall - loop_wall(then->loop);
		first.wall = loop_wall(then->loop);
	}
	capture_begin(&writer, first.time, first.wall);
	if (then) {
		capture_add_site(&writer, then);
	} else {
		add_first_states(&writer, entries, &first);
		add_inventories(&writer, first_serial(entries), first.wall);
	}
	LIST_EACH (entries, const struct traffic_entry, entry) {
		const struct frame *frame = &entry->frame;

		if (entry->is_change)
			capture_add_state(&writer, frame->link, entry->state,
					  (const char *)frame->data, frame->time, frame->wall);
		else
			capture_add_frame(&writer, frame);
		frames += !entry->is_change;
	}
	capture_add_mark(&writer);
	buffer_add(out, writer.out.data, writer.out.length);
	capture_writer_free(&writer);
	return frames;
}
