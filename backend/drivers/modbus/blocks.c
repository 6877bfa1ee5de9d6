/*
 * Reads many spans in few requests. A block that fails is halved until the span at fault stands
 * alone, and that hole is remembered; if none is at fault, so is the place where it must be cut.
 */
#include <stdlib.h>

#include "backend/drivers/modbus/private.h"

#define RETRY_REFUSED MINUTE
#define RETRY_SILENT (10 * MINUTE)

enum {
	SERIAL_GAP = 32, /* registers: more of them take longer than another request does */
	SKIMMED = 16,
};

void reading_add(struct reading *reading, struct span span)
{
	/* It doubles whenever the count is a power of two. */
	if (!(reading->count & (reading->count - 1)))
		reading->spans = xrealloc(reading->spans, MAX(2 * reading->count, 1) * sizeof span);
	reading->spans[reading->count++] = span;
}

void reading_add_each(struct reading *reading, struct span span)
{
	for (int i = 0; i < span.count; i++)
		reading_add(reading, (struct span){ span.table, span.first + i, 1 });
}

static int compare_spans(const void *first, const void *second)
{
	const struct span *a = first, *b = second;

	if (a->table != b->table)
		return (int)a->table - (int)b->table;
	return a->first != b->first ? a->first - b->first : a->count - b->count;
}

void reading_sort(struct reading *reading)
{
	size_t kept = 0;

	if (reading->count)
		qsort(reading->spans, reading->count, sizeof *reading->spans, compare_spans);
	for (size_t i = 0; i < reading->count; i++)
		if (!kept || compare_spans(&reading->spans[kept - 1], &reading->spans[i]))
			reading->spans[kept++] = reading->spans[i];
	reading->count = kept;
}

static struct span cover(const struct span *spans, size_t count)
{
	struct span block = spans[0];

	for (size_t i = 1; i < count; i++)
		block.count = MAX(block.count, spans[i].first + spans[i].count - block.first);
	return block;
}

static bool is_alive(enum result result)
{
	return result == RESULT_ANSWERED || result == RESULT_EXCEPTION;
}

/* Whether a silence was the block's own. A poll leaves that to its next turn, to spare the bus. */
static enum result call_witness(struct reading *reading, const struct span *spans, size_t count)
{
	struct request *request = reading->request;
	const struct modbus_unit *unit = request->device->state;
	enum result result = RESULT_SILENT;

	if (request->type == REQUEST_POLL && !reading->alive)
		return result;
	if (unit->witness.count)
		return modbus_ask(request, unit->witness);
	const struct span *tried[] = { reading->spans, &reading->spans[reading->count - 1] };

	for (size_t i = 0; i < COUNT(tried) && result == RESULT_SILENT; i++)
		if (count > 1 || tried[i] != spans)
			result = modbus_ask(request, *tried[i]);
	return result == RESULT_OVER && !request->cancelled && !request_time_left(request)
		       ? RESULT_SILENT
		       : result;
}

/* RESULT_SILENT is the silence of a unit that is alive. Any other failure ends the request. */
static enum result fetch(struct reading *reading, const struct span *spans, size_t count)
{
	struct request *request = reading->request;
	const struct exchange *last = &modbus_bus_of(request->device->link)->last;
	struct span block = cover(spans, count);
	int64_t began = loop_now(request->site->loop);
	enum result result = modbus_ask(request, block);

	if (result == RESULT_GARBLED && request->type != REQUEST_POLL)
		result = modbus_ask(request, block);
	if (result == RESULT_SILENT) {
		enum result witness = call_witness(reading, spans, count);

		if (!is_alive(witness)) {
			modbus_give_up(request, witness);
			return RESULT_OVER;
		}
		reading->alive = true;
		/* Twice, for the doubt that follows a silence. One lost frame makes no hole. */
		modbus_allow(request, 2 * (loop_now(request->site->loop) - began));
		result = count == 1 ? modbus_ask(request, block) : RESULT_SILENT;
		if (result == RESULT_SILENT)
			return result;
	} else if (is_alive(result)) {
		modbus_allow(request, loop_now(request->site->loop) - began);
	}
	reading->alive |= is_alive(result);
	if (result == RESULT_EXCEPTION)
		reading->exception = last->exception;
	if (result == RESULT_ANSWERED ||
	    (result == RESULT_EXCEPTION && last->exception <= EXCEPTION_FAILURE))
		return result;
	modbus_give_up(request, result);
	return RESULT_OVER;
}

static void note_hole(struct reading *reading, const struct span *span, enum result result)
{
	struct device *device = reading->request->device;
	struct register_cell *cell = modbus_cell_open(device, span->table, span->first);

	cell->hole = (uint8_t)(cell->hole ? MIN(cell->hole, span->count) : span->count);
	cell->retry = loop_now(device->site->loop) +
		      (result == RESULT_SILENT ? RETRY_SILENT : RETRY_REFUSED);
	if (result == RESULT_SILENT)
		modbus_spoil(device, span, false);
	reading->failed++;
}

/* A poll that has begun must reach its last block, or the same points would always go stale. */
static bool let_others_talk(struct request *request)
{
	int64_t began = loop_now(request->site->loop);
	int64_t loan = request->type == REQUEST_POLL ? MINUTE : 0;

	request_extend(request, loan);
	bool alive = request_pause(request, 0);

	request_extend(request, -loan);
	modbus_allow(request, loop_now(request->site->loop) - began);
	return alive;
}

/* Returns whether one request read them all. */
// NOLINTNEXTLINE(misc-no-recursion)
static bool read_block(struct reading *reading, const struct span *spans, size_t count)
{
	struct request *request = reading->request;
	enum result result = let_others_talk(request) ? fetch(reading, spans, count) : RESULT_OVER;
	size_t half = count / 2;

	if (result == RESULT_ANSWERED || result == RESULT_OVER)
		return result == RESULT_ANSWERED;
	if (result == RESULT_SILENT && reading->skims && count <= SKIMMED) {
		reading->failed += count;
	} else if (!half ||
		   (result == RESULT_EXCEPTION && reading->exception == EXCEPTION_FUNCTION)) {
		for (size_t i = 0; i < count; i++)
			note_hole(reading, &spans[i], result);
	} else {
		bool front = read_block(reading, spans, half);

		if (read_block(reading, spans + half, count - half) && front)
			modbus_cell_open(request->device, spans->table, spans[half].first)->cut =
				true;
	}
	return false;
}

static bool is_hole(const struct device *device, const struct span *span)
{
	int hole = modbus_cell_at(device, span->table, span->first)->hole;

	return hole && hole <= span->count;
}

/* How many of the spans one request can read. */
static size_t joinable(const struct device *device, const struct span *spans, size_t count)
{
	int factor = register_table_has_bits(spans->table) ? 16 : 1;
	int most = (int)options_number(&device->options, "block");
	int gap = modbus_is_rtu(device->link) ? factor * SERIAL_GAP : REGISTER_ADDRESSES;
	int end = spans->first + spans->count;
	size_t joined = 1;

	most *= options_given(&device->options, "block") ? 1 : factor;
	for (; joined < count && !is_hole(device, spans); joined++) {
		const struct span *next = &spans[joined];

		if (next->table != spans->table || next->first - end > gap ||
		    next->first + next->count - spans->first > most || is_hole(device, next))
			break;
		for (int at = end; at <= next->first; at++) {
			const struct register_cell *cell = modbus_cell_at(device, next->table, at);

			if (cell->cut || (cell->hole == 1))
				return joined;
		}
		end = MAX(end, next->first + next->count);
	}
	return joined;
}

bool reading_run(struct reading *reading)
{
	struct request *request = reading->request;
	const struct device *device = request->device;

	reading_sort(reading);
	for (size_t done = 0, count = 0; done < reading->count && request_alive(request);
	     done += count) {
		const struct span *spans = &reading->spans[done];

		if (reading->skims)
			request_progress(request, (double)done / (double)reading->count,
					 _("Reading %s.%d"), register_tables[spans->table].word,
					 spans->first);
		count = joinable(device, spans, reading->count - done);
		if (!reading->insists && is_hole(device, spans) &&
		    loop_now(request->site->loop) <
			    modbus_cell_at(device, spans->table, spans->first)->retry)
			reading->failed++;
		else
			read_block(reading, spans, count);
	}
	return request_alive(request);
}
