// Gillespie's direct method for the SIR model, written for speed: the benchmark's yardstick.
// It has the generator xoshiro256+, a ziggurat for the waits, no branch on the kind of event, and a row for each day.
#include <math.h>
#include <stdint.h>

enum { LAYERS = 256 };
static const double TAIL = 7.697117470131487, AREA = 3.949659822581572e-3;
static double edge[LAYERS + 1], height[LAYERS + 1];

typedef struct { uint64_t a, b, c, d; } Generator;

static inline uint64_t next(Generator *g) {
    const uint64_t result = g->a + g->d, shifted = g->b << 17;
    g->c ^= g->a; g->d ^= g->b; g->b ^= g->c; g->a ^= g->d; g->c ^= shifted;
    g->d = g->d << 45 | g->d >> 19;
    return result;
}

static inline double unit(uint64_t bits) { return (int64_t)(bits >> 11) * 0x1p-53; }

static inline double exponential(Generator *g) {
    for (;;) {
        const uint64_t bits = next(g);
        const int layer = bits >> 3 & (LAYERS - 1);
        const double x = unit(bits) * edge[layer];
        if (__builtin_expect(x < edge[layer + 1], 1)) return x;
        if (layer == 0) return TAIL - log(1 - unit(next(g)));
        if (height[layer] + unit(next(g)) * (height[layer + 1] - height[layer]) < exp(-x)) return x;
    }
}

// Fills `susceptible`, which has days + 1 rows for each run.
void simulate(double *susceptible, int runs, int days, double people, double infected, double beta, double gamma) {
    edge[0] = AREA * exp(TAIL); edge[1] = TAIL; edge[LAYERS] = 0;
    for (int i = 2; i < LAYERS; i++) edge[i] = -log(AREA / edge[i - 1] + exp(-edge[i - 1]));
    for (int i = 0; i <= LAYERS; i++) height[i] = exp(-edge[i]);
    Generator g = {0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0x2545F4914F6CDD1D};
    const double contact = beta / people;
    for (int run = 0; run < runs; run++, susceptible += days + 1) {
        int64_t s = people - infected, i = infected;
        double t = 0;
        int day = 0;
        while (i > 0 && day <= days) {
            const double infection = contact * s, either = infection + gamma;
            t += exponential(&g) / (either * i);
            while (day <= t && day <= days) susceptible[day++] = s;
            const int64_t infects = unit(next(&g)) * either < infection;
            s -= infects;
            i += 2 * infects - 1;
        }
        while (day <= days) susceptible[day++] = s;
    }
}
