/* The ATM switch as a loop that knows nothing but this one net: the speed that a general kernel can hope for.
 * Usage: atm_loop FIRINGS. Prints the firings in a second, and the mean length of the buffer. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { CAPACITY = 50 };

static uint64_t weyl = 1996;

/* A unit exponential, by inversion of SplitMix64. */
static inline double unit_exponential(void) {
    uint64_t z = weyl += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return -log((int64_t)((z ^ z >> 31) >> 11 | 1) * 0x1p-53);
}

int main(int count, char **words) {
    if (count != 2) return 2;
    const long firings = atol(words[1]);
    double mean_gap = 1 / 0.7117, time = 0, cell_time = 0;
    double next_cell = mean_gap * unit_exponential(), next_switch = unit_exponential() / 0.00954;
    double next_sent = INFINITY;
    int cells = 0, bursting = 0;

    const clock_t started = clock();
    for (long left = firings; left; left--) {
        const double next_input = next_cell < next_switch ? next_cell : next_switch;
        if (next_sent < next_input) {
            cell_time += cells * (next_sent - time);
            time = next_sent;
            cells -= 1;
            next_sent = cells ? time + 1 : INFINITY;
            continue;
        }
        cell_time += cells * (next_input - time);
        time = next_input;
        if (next_switch < next_cell) {
            bursting = !bursting;
            mean_gap = bursting ? 1 / 1.25 : 1 / 0.7117;
            next_switch = time + unit_exponential() / (bursting ? 0.4 : 0.00954);
        } else {
            if (!cells) next_sent = time + 1;
            cells += cells < CAPACITY;
        }
        next_cell = time + mean_gap * unit_exponential();
    }
    printf("%g %.6f\n", firings * (double)CLOCKS_PER_SEC / (clock() - started), cell_time / time);
    return 0;
}
