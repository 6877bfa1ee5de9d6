#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/rules.h"
#include "backend/util/address.h"

bool rule_address(const char *name, const char *text, struct error *err)
{
	uint32_t address;

	return address_parse(name, text, &address, err);
}

bool rule_same(const struct value *a, const struct value *b)
{
	uint32_t first, second;

	if (a->type == VALUE_TEXT && b->type == VALUE_TEXT && address_decimal(a->text, &first) &&
	    address_decimal(b->text, &second))
		return first == second;
	return value_equal(a, b);
}

const struct value *rule_fresh(const struct request *request, const char *name)
{
	const struct point *point = point_good(request->device, name);

	return point && point->serial > request->serial ? &point->value : NULL;
}

static const struct value *period(const struct request *request, const char *name)
{
	const struct argument *arg = request_arg(request, name);
	const struct point *point = point_good(request->device, name);
	const struct value *value = arg ? &arg->value : point ? &point->value : NULL;

	return value && value->type == VALUE_NUMBER ? value : NULL;
}

bool rule_periods(const struct request *request, const char *cycle, const char *acquisition,
		  struct error *err)
{
	const struct value *publishing = period(request, cycle);
	const struct value *sampling = period(request, acquisition);

	if (!request_arg(request, cycle) && !request_arg(request, acquisition))
		return true;
	if (publishing && sampling && publishing->number < sampling->number)
		return fail(
			err, ERR_RANGE,
			_("%s (%g min) must not be shorter than %s (%g min); set both together"),
			cycle, publishing->number, acquisition, sampling->number);
	return true;
}

void rule_describe(struct buffer *out, const char *name, const struct value *value)
{
	buffer_join(out, " ", name);
	buffer_add_byte(out, '=');
	if (value)
		value_format(out, value);
	else
		buffer_add_byte(out, '?');
}
