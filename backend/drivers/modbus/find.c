/* `find`: which register, type, order and scale hold the value on an instrument's display. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/modbus/private.h"
#include "backend/util/quantity.h"

enum {
	USUAL_LAST = 999,
	MOST_ROWS = 200,
};

struct search {
	struct request *request;
	double wanted;
	double step; /* of the last digit that was typed */
	size_t found;
};

/* The likelier come first. */
static const enum register_type types[] = {
	REGISTER_F32, REGISTER_U16, REGISTER_I16, REGISTER_U32,
	REGISTER_I32, REGISTER_F64, REGISTER_U64, REGISTER_I64
};
static const double scales[] = { 1, 0.1, 0.01, 0.001, 0.0001, 10, 100, 1000 };

static bool read_wanted(struct search *search, struct error *err)
{
	const char *text = request_arg(search->request, "value")->text;
	const char *mark = strpbrk(text, ".,");
	struct quantity quantity;

	if (!quantity_parse(text, &quantity, err) || !quantity_is_clear(&quantity, text, err))
		return false;
	search->wanted = quantity.number;
	search->step = pow(10, mark ? -(double)strspn(mark + 1, "0123456789") : 0);
	return true;
}

bool modbus_check_find(struct request *request, struct error *err)
{
	int first, last;

	return read_wanted(&(struct search){ .request = request }, err) &&
	       modbus_range(request, REGISTER_ADDRESSES - 1, &first, &last, err);
}

/* Leaves out what a plainer reading of the same bytes says already, or what says nothing. */
static bool is_telling(const struct register_place *place, double raw, double scale)
{
	switch (place->type) {
	case REGISTER_F32:
	case REGISTER_F64:
		return fabs(raw) > 1e-9 && (scale == 1 || scale == 1000 || scale == 0.001);
	case REGISTER_U16:
		return raw != 0 || scale == 1;
	case REGISTER_U32:
		return raw != 0;
	case REGISTER_U64:
		return raw > UINT32_MAX;
	case REGISTER_I64:
		return raw < INT32_MIN;
	default:
		return raw < 0;
	}
}

static void add_row(struct search *search, struct register_place place, double scale,
		    const struct value *value)
{
	const struct device *device = search->request->device;
	const struct register_point *named = modbus_named_at(device, place.table, place.address);
	struct buffer name = { 0 };

	if (search->found++ >= MOST_ROWS)
		return;
	cJSON *row = cJSON_CreateObject();

	if (place.order == ORDER_ABCD && modbus_order(device) == ORDER_ABCD)
		place.order = ORDER_UNSTATED;
	register_name_format(&name, &place);
	cJSON_AddStringToObject(row, "point", buffer_text(&name));
	cJSON_AddNumberToObject(row, "scale", scale);
	cJSON_AddItemToObject(row, "value", value_to_json(value));
	json_printf(row, "manual", "%05d", register_manual_number(place.table, place.address));
	if (named)
		cJSON_AddStringToObject(row, "name", named->name);
	request_row(search->request, row);
	buffer_free(&name);
}

static void try_place(struct search *search, const struct register_place *place)
{
	uint16_t words[4];
	struct register_text room;

	if (!modbus_words(search->request->device, place, search->request->started, words))
		return;
	struct value raw = register_decode(place, words, &room);
	double number = raw.type == VALUE_TEXT ? strtod(raw.text, NULL) : raw.number;

	for (size_t i = 0; raw.type != VALUE_NONE && i < COUNT(scales); i++) {
		struct register_point point = { .place = *place, .scale = scales[i] };

		/* A display rounds. A wanted 0 is matched only by 0 itself. */
		if (fabs(number * scales[i] - search->wanted) > search->step * 0.500001 ||
		    (search->wanted == 0 && number != 0) || !is_telling(place, number, scales[i]))
			continue;
		struct value value = register_point_decode(&point, words, &room);

		add_row(search, *place, scales[i], &value);
	}
}

static void try_all(struct search *search, const struct reading *reading)
{
	for (size_t type = 0; type < COUNT(types); type++) {
		for (size_t i = 0; i < reading->count; i++) {
			struct register_place place = { reading->spans[i].table,
							reading->spans[i].first, types[type] };

			if (register_width(&place) == 1)
				try_place(search, &place);
			else
				for (place.order = ORDER_ABCD; place.order <= ORDER_DCBA;
				     place.order++)
					try_place(search, &place);
		}
	}
}

/* A map's points are read whole, since some devices refuse half a value. */
static void choose_spans(struct reading *reading, struct reading *starts)
{
	const struct request *request = reading->request;
	int first = 0, last = USUAL_LAST;

	if (!request_arg(request, "range"))
		LIST_EACH (modbus_mapped(request->device), const struct register_point, point)
			if (!register_table_has_bits(point->place.table) &&
			    point->access != ACCESS_WRITE)
				reading_add(reading, modbus_span_of(&point->place));
	modbus_range(request, REGISTER_ADDRESSES - 1, &first, &last, NULL);
	bool mapped = reading->count;

	for (int table = REGISTERS_HOLDING; !mapped && table <= REGISTERS_INPUT; table++)
		reading_add_each(reading, (struct span){ table, first, last - first + 1 });
	for (size_t i = 0; i < reading->count; i++)
		reading_add_each(starts, reading->spans[i]);
	reading_sort(starts);
}

void modbus_find(struct request *request)
{
	struct reading reading = { .request = request, .skims = true };
	struct reading starts = { 0 };
	struct search search = { .request = request };

	read_wanted(&search, NULL);
	choose_spans(&reading, &starts);
	bool whole = reading_run(&reading);
	size_t read = 0;

	for (size_t i = 0; i < starts.count; i++)
		read += modbus_cell_at(request->device, starts.spans[i].table,
				       starts.spans[i].first)
				->time >= request->started;
	try_all(&search, &starts);
	if (whole && !read && reading.exception)
		modbus_refused(request, reading.exception);
	else if (whole || (read && !request_time_left(request)))
		request_end(
			request, whole ? OUTCOME_ANSWERED : OUTCOME_UNKNOWN,
			search.found > MOST_ROWS
				? _("matches: %zu, too many to list; registers read: %zu of %zu")
				: _("matches: %zu; registers read: %zu of %zu"),
			search.found, read, starts.count);
	free(reading.spans);
	free(starts.spans);
}
