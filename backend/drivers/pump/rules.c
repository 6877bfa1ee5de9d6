#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/rules.h"
#include "backend/util/address.h"

enum {
	LONGEST_HOST = 63
};

static bool is_host_name(const char *text)
{
	for (const char *at = text; *at; at++) {
		bool inner = at > text && isalnum((uint8_t)at[1]);

		if (!isascii(*at) || !(isalnum(*at) || (*at == '.' && inner) ||
				       (at > text && at[1] && strchr("-_", *at))))
			return false;
	}
	return strlen(text) <= LONGEST_HOST;
}

bool rule_address(const char *name, const char *text, struct error *err)
{
	uint32_t address;

	if (!text[strspn(text, "0123456789.")] || !address_check(text, NULL))
		return address_parse(name, text, &address, err);
	return is_host_name(text) ||
	       fail(err, ERR_RANGE,
		    _("%s: \"%s\" is neither an IPv4 address nor a host name of up to %d characters"),
		    name, text, LONGEST_HOST);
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

static struct value period(const struct request *request, const char *name)
{
	const struct argument *arg = request_arg(request, name);
	const struct point *point = point_good(request->device, name);

	return arg ? arg->value : point ? deferred_value(point) : value_none();
}

bool rule_periods(const struct request *request, const char *cycle, const char *acquisition,
		  struct error *err)
{
	struct value publishing = period(request, cycle);
	struct value sampling = period(request, acquisition);

	if (!request_arg(request, cycle) && !request_arg(request, acquisition))
		return true;
	if (publishing.type == VALUE_NUMBER && sampling.type == VALUE_NUMBER &&
	    publishing.number < sampling.number)
		return fail(
			err, ERR_RANGE,
			_("%s (%g min) must not be shorter than %s (%g min); set both together"),
			cycle, publishing.number, acquisition, sampling.number);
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
