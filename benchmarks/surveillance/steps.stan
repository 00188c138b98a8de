functions {
  vector change(vector y, real beta, real mu, real gamma) {
    real infections = beta * y[1] * y[3];
    return [-infections, infections - mu * y[2], mu * y[2] - gamma * y[3]]';
  }
}
data {
  int days, length, steps;
  array[days] int counts;
  real people, fraction, mu, gamma;
}
parameters {
  vector<lower=0.02, upper=2>[steps] beta;
  real<lower=1, upper=5000> first;
  real<lower=1e-4, upper=3> overdispersion;
}
model {
  vector[3] y = [people - first, 0, first]';
  vector[days] infections;
  for (day in 1:days) {
    real b = beta[(day - 1) %/% length + 1] / people;
    vector[3] k1 = change(y, b, mu, gamma);
    vector[3] k2 = change(y + k1 / 2, b, mu, gamma);
    vector[3] k3 = change(y + k2 / 2, b, mu, gamma);
    vector[3] moved = (k1 + 2 * (k2 + k3) + change(y + k3, b, mu, gamma)) / 6;
    infections[day] = -moved[1];
    y += moved;
  }
  beta ~ lognormal(log(0.25), 0.5);
  first ~ lognormal(log(50), 1);
  overdispersion ~ exponential(5);
  counts ~ neg_binomial_2(fraction * infections, 1 / overdispersion);
}
