#include "backend/store/summary.h"

#include <math.h>
#include <stdlib.h>

#include "backend/monitor/trend.h"
#include "backend/store/capture_text.h"

enum {
	SAMPLES_A_SLICE = 40 /* for each point */
};

struct tally {
	double least, greatest;
	float above; /* the sum of the samples' distances from `least`, which keeps it small */
	uint32_t count;
};

static void count_value(struct summary *summary, struct point *point)
{
	double number;

	if (point->quality != QUALITY_GOOD || !trend_number(&point->value, &number))
		return;
	if (!point->tally) {
		if (summary->count == summary->capacity) {
			summary->capacity += summary->capacity / 2 + 64;
			summary->tallies = xrealloc(summary->tallies,
						    summary->capacity * sizeof(struct tally));
		}
		summary->tallies[summary->count++] = (struct tally){ 0 };
		point->tally = summary->count;
	}
	struct tally *tally = &summary->tallies[point->tally - 1];

	if (!tally->count) {
		*tally = (struct tally){ number, number };
	} else if (number < tally->least) {
		tally->above += (float)MIN((tally->least - number) * tally->count, 1e30);
		tally->least = number;
	} else {
		tally->above += (float)MIN(number - tally->least, 1e30);
		tally->greatest = MAX(tally->greatest, number);
	}
	tally->count++;
}

void summary_add(struct summary *summary, struct point *point)
{
	count_value(summary, point);
	summary->samples++;
}

bool summary_is_ripe(const struct summary *summary)
{
	return summary->count && summary->samples >= (uint64_t)SAMPLES_A_SLICE * summary->count;
}

static void add_tally(struct buffer *out, const struct point *point, const struct tally *tally)
{
	double mean = tally->least + (double)tally->above / tally->count;
	double last;

	if (tally->greatest - tally->least >= 0.1 && fabs(mean) < 1e11)
		mean = round(mean * 1000) / 1000;
	mean = MIN(MAX(mean, tally->least), tally->greatest);
	if (!trend_number(&point->value, &last) || last < tally->least || last > tally->greatest)
		last = mean;
	double numbers[] = { tally->least, tally->greatest, last, mean };

	line_text(out, point->name);
	for (size_t i = 0; i < (tally->least == tally->greatest ? 1 : COUNT(numbers)); i++) {
		buffer_add_text(out, i ? "," : ":[");
		line_number(out, numbers[i]);
	}
	buffer_add_byte(out, ']');
}

static void add_device(const struct summary *summary, const struct device *device, int64_t wall,
		       struct buffer *out)
{
	bool open = false;

	LIST_EACH (&device->points, const struct point, point) {
		const struct tally *tally =
			point->tally ? &summary->tallies[point->tally - 1] : NULL;

		if (!tally || !tally->count)
			continue;
		if (!open) {
			buffer_add_text(out, "{\"type\":\"slice\"");
			line_add_text(out, "id", device->id);
			line_add_text(out, "link", device->link->url);
			line_add_number(out, "from", (double)summary->from);
			line_add_number(out, "to", (double)wall);
		}
		buffer_add_text(out, open ? "," : ",\"points\":{");
		add_tally(out, point, tally);
		open = true;
	}
	buffer_add_text(out, open ? "}}\n" : "");
}

void summary_turn(struct summary *summary, struct site *site, int64_t wall, struct buffer *out)
{
	LIST_EACH (&site->devices, struct device, device) {
		if (out)
			add_device(summary, device, wall, out);
		LIST_EACH (&device->points, struct point, point) {
			if (point->tally)
				summary->tallies[point->tally - 1].count = 0;
			count_value(summary, point);
		}
	}
	summary->samples = 0;
	summary->from = wall;
}

void summary_free(struct summary *summary, struct site *site)
{
	LIST_EACH (&site->devices, struct device, device)
		LIST_EACH (&device->points, struct point, point)
			point->tally = 0;
	free(summary->tallies);
	*summary = (struct summary){ 0 };
}
