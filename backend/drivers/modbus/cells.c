/* What was read from each address, and the points that follow from it. */
#include <stdio.h>
#include <stdlib.h>

#include "backend/core/internal.h"
#include "backend/drivers/modbus/private.h"

enum {
	PAGES = REGISTER_ADDRESSES / PAGE_CELLS
};

struct span modbus_span_of(const struct register_place *place)
{
	return (struct span){ place->table, place->address, register_width(place) };
}

const struct register_cell *modbus_cell_at(const struct device *device, enum register_table table,
					   int address)
{
	static const struct register_cell unknown;
	struct register_cell **pages = ((struct modbus_unit *)device->state)->pages[table];

	if (!pages || address >= REGISTER_ADDRESSES || !pages[address / PAGE_CELLS])
		return &unknown;
	return &pages[address / PAGE_CELLS][address % PAGE_CELLS];
}

struct register_cell *modbus_cell_open(struct device *device, enum register_table table,
				       int address)
{
	struct modbus_unit *unit = device->state;

	if (!unit->pages[table])
		unit->pages[table] = xcalloc(PAGES, sizeof(void *));
	struct register_cell **page = &unit->pages[table][address / PAGE_CELLS];

	if (!*page)
		*page = xcalloc(PAGE_CELLS, sizeof **page);
	return &(*page)[address % PAGE_CELLS];
}

void modbus_forget_cells(struct device *device)
{
	struct modbus_unit *unit = device->state;

	for (int table = 0; table < REGISTER_TABLES; table++) {
		for (int page = 0; unit->pages[table] && page < PAGES; page++)
			free(unit->pages[table][page]);
		free(unit->pages[table]);
		unit->pages[table] = NULL;
	}
}

bool modbus_is_current(const struct device *device, const struct register_cell *cell)
{
	const struct link *link = device->link;

	return link->state == LINK_UP && cell->time >= link->since && cell->hole != 1 &&
	       loop_now(device->site->loop) - cell->time < ageing_limit(device);
}

bool modbus_words(const struct device *device, const struct register_place *place, int64_t since,
		  uint16_t *words)
{
	for (int i = 0; i < register_width(place); i++) {
		const struct register_cell *cell =
			modbus_cell_at(device, place->table, place->address + i);

		if (cell->time < since)
			return false;
		words[i] = cell->value;
	}
	return true;
}

static bool lies_within(const struct register_place *place, const struct span *span)
{
	return place->table == span->table && place->address >= span->first &&
	       place->address + register_width(place) <= span->first + span->count;
}

static void store_point(struct device *device, const struct register_point *point,
			struct value value)
{
	point_store(point_open(device, point->name),
		    &(struct sample){ .value = value,
				      .quality = value.type == VALUE_NONE ? QUALITY_BAD
									  : QUALITY_NONE });
}

static void store_points(struct device *device, const struct list *points, const struct span *span,
			 const uint16_t *words)
{
	struct register_text room;

	LIST_EACH (points, const struct register_point, point)
		if (lies_within(&point->place, span) && point->access != ACCESS_WRITE)
			store_point(device, point,
				    register_point_decode(
					    point, words + (point->place.address - span->first),
					    &room));
}

/* With no map, what another master reads is all that there is to show. */
static void store_overheard(struct device *device, const struct span *span, const uint16_t *words)
{
	const struct modbus_unit *unit = device->state;
	char name[16];

	for (int i = 0; i < span->count; i++) {
		snprintf(name, sizeof name, "%s.%d", register_tables[span->table].word,
			 span->first + i);
		if (!map_get(&unit->asked_names, name))
			point_update(device,
				     register_table_has_bits(span->table) ? value_bool(words[i])
									  : value_number(words[i]),
				     "%s", name);
	}
}

void modbus_store(struct device *device, const struct span *span,
		  const struct modbus_message *reply, bool overheard)
{
	struct modbus_unit *unit = device->state;
	const struct frame *frame = device->site->frame;
	uint16_t words[MODBUS_MOST_BITS];

	for (int i = 0; i < span->count; i++) {
		struct register_cell *cell = modbus_cell_open(device, span->table, span->first + i);

		words[i] = modbus_value(reply, i);
		if (cell->time && cell->value != words[i])
			cell->changed = frame->time;
		cell->value = words[i];
		cell->time = frame->time - frame->waited;
		if (i + cell->hole <= span->count)
			cell->hole = 0;
	}
	if (!unit->witness.count || span->count <= unit->witness.count)
		unit->witness = *span;
	store_points(device, modbus_mapped(device), span, words);
	store_points(device, &unit->asked, span, words);
	if (overheard && !modbus_map(device))
		store_overheard(device, span, words);
}

void modbus_spoil(struct device *device, const struct span *span, bool all)
{
	const struct list *lists[] = { modbus_mapped(device),
				       &((struct modbus_unit *)device->state)->asked };

	for (size_t i = 0; i < COUNT(lists); i++)
		LIST_EACH (lists[i], const struct register_point, point)
			if (lies_within(&point->place, span) &&
			    (all || register_width(&point->place) == span->count))
				store_point(device, point, value_none());
}
