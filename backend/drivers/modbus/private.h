/* What the parts of the Modbus driver share. */
#pragma once

#include "backend/drivers/modbus/codec.h"
#include "backend/drivers/modbus/modbus.h"

enum result {
	RESULT_OVER, /* the request has ended, or must: see request_alive() */
	RESULT_SILENT,
	RESULT_GARBLED, /* bytes came, but no answer that can be trusted */
	RESULT_ANSWERED,
	RESULT_EXCEPTION,
	RESULT_ABSENT, /* a gateway says so */
};

/* The last request on a bus, whoever sent it. */
struct exchange {
	struct modbus_message message; /* without its data */
	uint8_t bytes[MODBUS_LONGEST];
	size_t length;
	int64_t time, deadline;
	bool ours, open, echoed;
	enum result result; /* so far */
	int exception;
};

/* The state of link->device. */
struct modbus_bus {
	struct exchange last;
	int64_t doubted[MODBUS_UNITS]; /* until then a unit's reply may be to an earlier request */
	int64_t heard[MODBUS_UNITS];
	bool echoes;
	bool other_master;
	bool spoken;	/* we have sent on this connection */
	size_t unasked; /* bytes heard before that */

	/* Only conversations need the rest. */
	bool shared;	 /* the engineer allows requests beside the other master */
	size_t leftover; /* bytes of link->input that came before our last request */
	int64_t busy;	 /* until then the line is not free */
	int64_t last_byte;
	int64_t glanced; /* when a unit that had missed was last asked */
	int transaction;
	int trial_baud; /* while speeds are tried */
};

enum {
	PAGE_CELLS = 64
};

/* The state of a device. */
struct modbus_unit {
	int number;
	struct list asked; /* struct register_point, for each name such as hr.7 that was wanted */
	struct map asked_names;
	struct register_cell **pages[REGISTER_TABLES];
	struct span witness; /* the shortest read that it has answered; of count 0 if none */
	int64_t delay;	     /* of its last answer */

	struct span window;
	int64_t window_until;
	int misses;
	int64_t missed, retry;
};

/* A frame's `code`. */
enum sort {
	SORT_JUNK,
	SORT_REQUEST,
	SORT_ECHO,
	SORT_ANSWER,
	SORT_STRAY,  /* a reply to no open request */
	SORT_FOREIGN /* in the framing that the URL does not name */
};

/* line.c: the time on the wire, and cutting frames. */
struct modbus_bus *modbus_bus_of(const struct link *link);
bool modbus_is_rtu(const struct link *link);
/* Rounded up, in ms. */
int64_t modbus_wire_time(const struct link *link, size_t bytes);
/* The loop time until which a reply of the unit may be to a request that went unanswered. */
int64_t modbus_doubted(const struct link *link, int unit);
size_t modbus_split(struct link *link, const uint8_t *data, size_t length, bool quiet);

/* observe.c and describe.c */
bool modbus_claim(struct frame *frame, struct buffer *masked);
void modbus_receive(const struct frame *frame);
bool modbus_is_request(const uint8_t *data, size_t length);
/* The message of a claimed frame; a zeroed one for junk. */
struct modbus_message modbus_message_of(const struct frame *frame);
void modbus_describe(const struct frame *frame, struct meaning *meaning);

/* points.c: a device's map, and the other names that it was asked for. */
extern const struct point_def modbus_plain_points[];
const struct point_def *modbus_spelt_point(const char *name);
bool modbus_load(struct device *device, struct error *err);
/* Raises a finding for each note of its map. */
/* Appends the map's notes to the detail of a request that has its outcome. */
void modbus_add_notes(struct request *request);
void modbus_list_map(struct request *request);
void modbus_tell_notes(struct device *device);
void modbus_definition(struct memo *memo);
/* This unit's struct register_point from the map, with the default order filled in. */
const struct list *modbus_mapped(const struct device *device) NEVER_NULL;
/* The point of a name. One that spells its address is read and polled from now on. May be NULL. */
const struct register_point *modbus_want(struct device *device, const char *name);
/* The same, but it leaves no trace. The result borrows the name. */
bool modbus_point_of(const struct device *device, const char *name, struct register_point *point);
void modbus_forget_asked(struct device *device);
enum register_order modbus_order(const struct device *device);

/* cells.c: what was read. */
struct span modbus_span_of(const struct register_place *place);
struct register_cell *modbus_cell_open(struct device *device, enum register_table table,
				       int address) NEVER_NULL;
/* Keeps the values of a reply, and updates the points that lie wholly within it. */
void modbus_store(struct device *device, const struct span *span,
		  const struct modbus_message *reply, bool overheard);
/* Marks as bad the points that are just that span, or with `all` every one within it. */
void modbus_spoil(struct device *device, const struct span *span, bool all);
void modbus_forget_cells(struct device *device);

/* exchange.c: one request and its answer. */
struct asking {
	int unit, function; /* a function of 0 reads the span */
	struct span span;
	const uint16_t *values;
	int64_t patience; /* ms beside the time on the wire; 0 for the option answer_time */
};

/* Listens first, waits until the line and the unit are free, sends, and waits for the answer. */
enum result modbus_exchange(struct request *request, const struct asking *asking);
/* Reads a span of the request's own device. */
enum result modbus_ask(struct request *request, struct span span);
/* Waits out the listening, and asks the user if another master is there. */
bool modbus_may_talk(struct request *request);
bool modbus_only_listens(const struct device *device);
/* Ends the request with the cause of a result other than an answer. */
void modbus_give_up(struct request *request, enum result result);
void modbus_refused(struct request *request, int exception);
/* Time that the bus, and not the device, has cost. A --timeout below the usual one stands. */
void modbus_allow(struct request *request, int64_t ms);

/* blocks.c: many spans in few requests. A zeroed one with its request set is empty. */
struct reading {
	struct request *request;
	bool insists; /* tries known holes again */
	bool skims;   /* gives up a small block that meets silence, and shows its progress */
	struct span *spans;
	size_t count;

	size_t failed; /* spans that were tried, or are known to be holes, and gave nothing */
	int exception; /* the last one */
	bool alive;    /* the unit has answered */
};

void reading_add(struct reading *reading, struct span span);
/* Adds each address as a span of its own. */
void reading_add_each(struct reading *reading, struct span span);
/* Leaves each once, in order. */
void reading_sort(struct reading *reading);
/* Sorts the spans and reads them. False if the request has ended, or must. */
bool reading_run(struct reading *reading);

/* The conversations. */
void modbus_poll(struct request *request);
void modbus_get(struct request *request);
/* A read that shows whether the unit is there. */
struct span modbus_probe(const struct device *device);
bool modbus_check_read(struct request *request, struct error *err);
void modbus_read(struct request *request);
bool modbus_check_set(struct request *request, struct error *err);
void modbus_set(struct request *request);
/* Reads the argument `range`, FIRST..LAST or one number, and leaves both alone if it is missing. */
bool modbus_range(const struct request *request, int most, int *first, int *last,
		  struct error *err);
bool modbus_check_find(struct request *request, struct error *err);
void modbus_find(struct request *request);
bool modbus_check_units(struct request *request, struct error *err);
void modbus_units(struct request *request);
