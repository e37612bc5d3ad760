/*
 * Answers questions about glibc's regcomp, one line for each.
 *   i PATTERN, c PATTERN   compile, ignoring or matching case: 1 if accepted
 *   m SUBJECT              1 if the last pattern is found in the subject
 *   w SUBJECT              1 if it matches the whole subject
 */
#include <gnu/libc-version.h> /* another libc would be no oracle */
#include <regex.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
	static char line[65536];
	regex_t re;
	int compiled = 0;

	while (fgets(line, sizeof line, stdin)) {
		const char *text = line + 2;
		regmatch_t span;
		int yes;

		line[strlen(line) - 1] = '\0';
		if (line[0] == 'm') {
			yes = regexec(&re, text, 0, NULL, 0) == 0;
		} else if (line[0] == 'w') {
			yes = regexec(&re, text, 1, &span, 0) == 0 && span.rm_so == 0 && text[span.rm_eo] == '\0';
		} else {
			if (compiled)
				regfree(&re);
			yes = compiled = regcomp(&re, text, REG_EXTENDED | (line[0] == 'i' ? REG_ICASE : 0)) == 0;
		}
		printf("%d\n", yes);
		fflush(stdout);
	}
	return 0;
}
