/* Runge-Kutta 4 on as many sets at once as a register holds. model.h has the numbers. */
#include "model.h"
#define LANES (__BIGGEST_ALIGNMENT__ / 8)
#define CELLS for (int c = 0; c < STAGES; c++) for (int a = 0; a < AGES; a++)
typedef double Sets __attribute__((vector_size(8 * LANES), aligned(8)));
typedef Sets State[STAGES][AGES];
const int lanes = LANES;

static inline void change(State y, const Sets *beta, State dy) {
    for (int a = 0; a < AGES; a++) {
        Sets contacts = {0};
#pragma GCC unroll 16
        for (int b = 0; b < AGES; b++) contacts += MIXING[a][b] * y[STAGES - 2][b];
        Sets inflow = *beta * y[0][a] * contacts;
        dy[0][a] = -inflow;
        for (int c = 1; c < STAGES; c++) {
            Sets outflow = LEAVING[c] * y[c][a];
            dy[c][a] = inflow - outflow;
            inflow = outflow;
        }
    }
}

void solve(int batches, const Sets *betas, int steps, State rows[][DAYS + 1]) {
    double h = 1.0 / steps;
    for (int batch = 0; batch < batches; batch++) {
        State y, z, k1, k2, k3, k4;
        CELLS y[c][a] = START[c][a] + (Sets){0};
        for (int day = 0; day <= DAYS; day++) {
            CELLS rows[batch][day][c][a] = y[c][a];
            for (int step = 0; step < steps; step++) {
                change(y, betas + batch, k1);
                CELLS z[c][a] = y[c][a] + h / 2 * k1[c][a];
                change(z, betas + batch, k2);
                CELLS z[c][a] = y[c][a] + h / 2 * k2[c][a];
                change(z, betas + batch, k3);
                CELLS z[c][a] = y[c][a] + h * k3[c][a];
                change(z, betas + batch, k4);
                CELLS y[c][a] += h / 6 * (k1[c][a] + 2 * (k2[c][a] + k3[c][a]) + k4[c][a]);
            }
        }
    }
}
