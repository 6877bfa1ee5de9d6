/* A firmware upgrade. The RTU refuses in silence, so whatever it would refuse is caught here. */
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/pump/mqtt.h"
#include "backend/drivers/pump/rules.h"
#include "backend/loop/disk.h"
#include "backend/util/address.h"
#include "backend/util/text.h"

/* An upgrade's long time-out is for the download, not for finding that the RTU is away. */
#define FIRST_WAIT (20 * SECOND)

enum {
	LATE_MAX_SIZE = 393216,
	LATE_MAX_URL = 511,
	/* How often a restarted RTU may name the old version before that is believed. */
	VERSION_TRIES = 3
};

static const struct step {
	int number;
	double fraction;
	const char *text;
} steps[] = {
	{ 0, 0.1, N_("requested, waiting for the download") },
	{ 1, 0.5, N_("downloaded") },
	{ 2, 0.7, N_("verified, restarting") },
	{ STEP_RUNNING, 1, N_("restarted with the new firmware") },
	{ -1, 0.1, N_("the download failed") },
	{ -2, 0.5, N_("the verification failed") },
	{ -3, 0.7, N_("the installation failed") },
};

static const struct step *find_step(int number)
{
	static const struct step undocumented = { 0, 0.1, N_("an undocumented step") };

	for (size_t i = 0; i < COUNT(steps); i++)
		if (steps[i].number == number)
			return &steps[i];
	return &undocumented;
}

const char *pump_step_text(int step)
{
	return _(find_step(step)->text);
}

double pump_step_fraction(int step)
{
	return find_step(step)->fraction;
}

struct image {
	const char *path;
	struct firmware firmware;
	bool good;
	struct error err;
};

static bool digest_file(const struct buffer *bytes, struct image *image)
{
	unsigned char sum[EVP_MAX_MD_SIZE];

	if (!bytes->length)
		return fail(&image->err, ERR_FILE, _("%s is empty, so it is no firmware"),
			    image->path);
	if (!EVP_Digest(bytes->data, bytes->length, sum, NULL, EVP_md5(), NULL))
		return fail(&image->err, ERR_FILE,
			    _("This system's OpenSSL offers no MD5, which the RTU requires"));
	for (size_t i = 0; i < 16; i++)
		snprintf(image->firmware.md5 + 2 * i, 3, "%02x", sum[i]);
	image->firmware.size = bytes->length;
	return true;
}

static void measure(struct image *image)
{
	struct buffer bytes = { 0 };

	image->good = disk_read(image->path, LIMIT_FILE, &bytes, &image->err) &&
		      digest_file(&bytes, image);
	buffer_free(&bytes);
}

static struct image image_of(const struct request *request)
{
	return (struct image){ .path = request_arg(request, "file")->text,
			       .firmware.url = request_arg(request, "url")->text,
			       .firmware.version = request_arg(request, "version")->text };
}

/* The RTU does not undo JSON's escapes, so it must be sent nothing that needs one. */
static bool is_plain(const char *text)
{
	for (; *text; text++)
		if ((uint8_t)*text <= ' ' || (uint8_t)*text > '~' || *text == '"' || *text == '\\')
			return false;
	return true;
}

static bool fits_build(const struct device *device, const struct firmware *firmware,
		       struct error *err)
{
	const struct pump *pump = device->state;

	if (pump->dialect != DIALECT_LATE)
		return true;
	if (firmware->size > LATE_MAX_SIZE)
		return fail(err, ERR_RANGE,
			    _("The file has %zu bytes, and this RTU's build takes at most %d"),
			    firmware->size, LATE_MAX_SIZE);
	if (strlen(firmware->url) > LATE_MAX_URL)
		return fail(err, ERR_RANGE,
			    _("The URL has %zu bytes, and this RTU's build takes at most %d"),
			    strlen(firmware->url), LATE_MAX_URL);
	return true;
}

bool pump_check_upgrade(struct request *request, struct error *err)
{
	struct image image = image_of(request);
	const char *url = image.firmware.url;

	if ((!text_starts(url, "http://") && !text_starts(url, "https://")) ||
	    text_ends(url, "//") || !is_plain(url))
		return fail(
			err, ERR_RANGE,
			_("url must start with http:// or https://, with spaces, quotes and non-ASCII characters percent-encoded"));
	if (!address_check_url(url, err))
		return fail_within(err, "url");
	if (!is_plain(image.firmware.version))
		return fail(err, ERR_RANGE, _("version must be plain ASCII such as 2.0.0"));
	measure(&image);
	if (!image.good)
		return fail(err, image.err.kind, "%s", image.err.text);
	return fits_build(request->device, &image.firmware, err);
}

static const char *running_version(const struct request *request)
{
	const struct value *value = rule_fresh(request, "config.version");

	return value ? value->text : NULL;
}

static bool runs(const struct request *request, const char *version)
{
	const char *running = running_version(request);

	return running && !strcmp(running, version);
}

/* Among several RTUs, one that is up to date must not keep the others from their upgrade. */
static bool pass_over(struct request *request, const char *version)
{
	if (!runs(request, version) || !(request->rehearsal || request->confirmed))
		return false;
	if (request->rehearsal)
		guard_pass(request,
			   &(struct change){ .after = _("skipped: it runs this version") });
	else
		request_end(request, OUTCOME_CONFIRMED,
			    _("Skipped: the RTU already runs version %s, so nothing was sent."),
			    version);
	return true;
}

static bool may_begin(const struct request *request, const struct firmware *firmware,
		      struct error *err)
{
	LIST_EACH (&request->device->requests, const struct request, other)
		if (other != request && other->action == request->action && other->written)
			return fail(err, ERR_USAGE,
				    _("An upgrade of this RTU is already under way"));
	if (runs(request, firmware->version))
		return fail(err, ERR_RANGE,
			    _("The RTU already runs version %s, and takes only a new one"),
			    firmware->version);
	return fits_build(request->device, firmware, err);
}

struct progress {
	const char *version;
	int step;
	int old_answers; /* since the restart */
};

static void fail_at_step(struct request *request, const struct pump_message *message)
{
	const char *said = json_string(message->envelope.body, "desc");
	const char *advice = message->step == -1 ? _("Check that the RTU can reach the URL.")
			     : message->step == -2
				     ? _("Check that the URL serves this very file.")
				     : _("Check that the firmware is for this model.");

	request_end(request, OUTCOME_REFUSED, _("Step %d, %s (the RTU says \"%s\"). %s"),
		    message->step, pump_step_text(message->step), said ? said : "", advice);
}

/* True if the running version is worth asking for at once. */
static bool note(struct talk *talk, struct progress *progress, const struct pump_message *message)
{
	struct request *request = talk->request;
	const char *id = message->envelope.id;

	if (message->topic == TOPIC_CONFIG && json_get(message->envelope.body, "version")) {
		if (runs(request, progress->version))
			request_end(request, OUTCOME_CONFIRMED, _("The RTU runs version %s."),
				    progress->version);
		progress->old_answers += progress->step == STEP_RUNNING;
	}
	/* A restart makes the RTU forget the id, so a step may come without one. */
	if (message->topic != TOPIC_PROGRESS || (id && *id && strcmp(id, talk->write.text)))
		return false;
	progress->step = message->step;
	if (message->step < 0)
		fail_at_step(request, message);
	else
		request_progress(request, MIN(pump_step_fraction(message->step), 0.9), "%s",
				 pump_step_text(message->step));
	return message->step == STEP_RUNNING;
}

static void end_unconfirmed(struct talk *talk, const struct progress *progress)
{
	struct request *request = talk->request;

	if (progress->old_answers && running_version(request))
		request_end(request, OUTCOME_MISMATCH,
			    _("The RTU reported success, but runs version %s and not %s."),
			    running_version(request), progress->version);
	else if (talk_timed_out(talk) && progress->step)
		request_end(
			request, OUTCOME_UNKNOWN,
			_("The last step was \"%s\", and the new version was not seen. Read config.version later."),
			pump_step_text(progress->step));
	else if (talk_timed_out(talk))
		request_end(
			request, OUTCOME_UNKNOWN,
			_("The RTU reported no step. It may still be downloading, or have refused the upgrade, which it does in silence. Read config.version later."));
}

static void follow(struct talk *talk, const char *version)
{
	struct request *request = talk->request;
	struct progress progress = { .version = version };
	const struct pump_message *message;
	struct message_id id = { "" };

	request_progress(request, pump_step_fraction(0), "%s", pump_step_text(0));
	/* A pump must be stoppable during these minutes. */
	request_give_turn(request, &request->device->turn);
	while (progress.old_answers < VERSION_TRIES) {
		/* The last step may be lost in the restart, so the version is asked for anyway. */
		int64_t period = progress.step == STEP_RUNNING ? 2 * SECOND : 30 * SECOND;
		int64_t left = request_time_left(request);
		int64_t until = talk_after(talk, MIN(period, MAX(left / 2, SECOND)));

		while ((message = talk_receive(talk, until)) && !note(talk, &progress, message))
			continue;
		if (request->outcome || (!request_alive(request) && !request_await_link(request)))
			break;
		talk_send_query(talk, TOPIC_CONFIG_GET, &id);
	}
	end_unconfirmed(talk, &progress);
}

/* Only a warning, since the document's own sample is such a URL and some build may take it. */
static const char *url_warning(const char *url)
{
	if (text_starts(url, "https://"))
		return _(
			"The published firmware downloads by plain HTTP only and drops a URL's query, so it cannot use an https URL.");
	if (strchr(url, '?'))
		return _(
			"The published firmware drops the URL's query, so a signed link will be refused.");
	return NULL;
}

static void add_to_outcome(struct request *request, const char *warning)
{
	if (!warning || !request->outcome)
		return;
	char *detail = xformat("%s %s", request->detail, warning);

	free(request->detail);
	request->detail = detail;
}

void pump_run_upgrade(struct request *request)
{
	struct talk talk = { .request = request };
	struct image image = image_of(request);

	measure(&image);
	if (image.good && (!talk_read_within(&talk, TOPIC_CONFIG_GET, FIRST_WAIT) ||
			   pass_over(request, image.firmware.version)))
		return;
	if (!image.good || !may_begin(request, &image.firmware, &image.err)) {
		request_end(request, OUTCOME_INVALID, "%s", image.err.text);
		return;
	}
	char *after = xformat(_("%s (%zu bytes, md5 %s)"), image.firmware.version,
			      image.firmware.size, image.firmware.md5);
	bool passed =
		guard_pass(request, &(struct change){ .point = "config.version",
						      .before = running_version(request),
						      .after = after,
						      .warning = url_warning(image.firmware.url) });
	struct heading heading = talk_heading(request->device, &talk.write);

	free(after);
	if (!passed ||
	    !talk_write(&talk, TOPIC_UPGRADE, message_upgrade(&heading, &image.firmware)))
		return;
	follow(&talk, image.firmware.version);
	add_to_outcome(request, url_warning(image.firmware.url));
}
