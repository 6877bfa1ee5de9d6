/* Between a map's point and the number in its registers: scale, offset and words. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "backend/registers/map.h"
#include "backend/util/text.h"

static double scale_of(const struct register_point *point)
{
	return point->scale != 0 ? point->scale : 1;
}

static bool is_scaled(const struct register_point *point)
{
	return point->place.type != REGISTER_TEXT && (scale_of(point) != 1 || point->offset != 0);
}

/* Without the error of binary fractions: 2204 * 0.1 is 220.4, and 401 * 0.1 - 40 is 0.1. */
static double scaled(const struct register_point *point, double raw)
{
	double product = raw * scale_of(point);
	double sum = product + point->offset;
	double cancelled = sum != 0 ? log10(fabs(product / sum)) : 0;
	char text[32];

	snprintf(text, sizeof text, "%.*g", cancelled > 0 ? 14 - (int)MIN(cancelled, 13) : 15, sum);
	return strtod(text, NULL);
}

struct value register_point_decode(const struct register_point *point, const uint16_t *words,
				   struct register_text *room)
{
	struct value value = register_decode(&point->place, words, room);
	double raw = value.number;

	if (value.type == VALUE_NONE || point->place.type == REGISTER_TEXT)
		return value;
	if (point->words && value.type != VALUE_TEXT && raw == floor(raw) &&
	    fabs(raw) <= INT32_MAX && word_by_number(point->words, (int)raw))
		return value_word(point->words, (int)raw);
	if (value.type == VALUE_BOOL || !is_scaled(point))
		return value;
	if (value.type == VALUE_TEXT)
		raw = strtod(value.text, NULL);
	value = value_number(scaled(point, raw));
	value.has_raw = value.type == VALUE_NUMBER;
	value.raw = raw;
	return value;
}

bool register_point_encode(const struct register_point *point, const struct value *value,
			   uint16_t *words, struct error *err)
{
	struct value raw = *value;
	double least, most;

	if (value->type == VALUE_TEXT && value->has_raw) {
		raw = value_number(value->raw);
	} else if (value->type == VALUE_NUMBER && is_scaled(point)) {
		raw = value_number((value->number - point->offset) / scale_of(point));
		if (register_range(&point->place, &least, &most)) {
			raw.number = round(raw.number);
			if (fabs(scaled(point, raw.number) - value->number) >
			    fabs(scale_of(point)) * 1e-6)
				return fail(err, ERR_RANGE,
					    _("%s goes in steps of %.15g; the nearest is %.15g"),
					    point->name, fabs(scale_of(point)),
					    scaled(point, raw.number));
		}
	}
	return (raw.type != VALUE_NONE && register_encode(&point->place, &raw, words)) ||
	       fail(err, ERR_RANGE, _("%s cannot hold that value"), point->name);
}

struct spec register_point_spec(const struct register_point *point)
{
	const struct register_place *place = &point->place;
	double least, most;

	if (place->type == REGISTER_TEXT)
		return (struct spec){ SPEC_TEXT, 0, 2 * place->length };
	if (point->words && !is_scaled(point))
		return (struct spec){ SPEC_WORD, .words = point->words };
	if (register_table_has_bits(place->table) || place->type == REGISTER_BIT)
		return (struct spec){ SPEC_BOOL };
	if (!register_range(place, &least, &most))
		return (struct spec){ SPEC_NUMBER };
	/* A number would be respelled, and lose its last digits. */
	if (!is_scaled(point) && register_width(place) > 2)
		return (struct spec){ SPEC_TEXT };
	if (!is_scaled(point))
		return (struct spec){ SPEC_INTEGER, least, most };
	least = scaled(point, least);
	most = scaled(point, most);
	return (struct spec){ SPEC_NUMBER, MIN(least, most), MAX(least, most) };
}
