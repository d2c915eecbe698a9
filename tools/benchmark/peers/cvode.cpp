// Sweeps three stiff problems with CVODE: BDF, a dense solver and the analytic Jacobian.
// Usage: peer_cvode PROBLEM CELLS FIRST LAST TIME TOLERANCE FLOOR
// It prints the seconds, and then each cell's last state. The absolute tolerance of a variable is
// TOLERANCE times FLOOR times its size at the end.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <string>
#include <vector>

namespace {

struct Robertson {
  static constexpr std::array<double, 3> start{1, 0, 0};
  static constexpr std::array<double, 3> sizes{0.02, 1e-7, 1};

  static void rate(double k, const double* y, double* f) {
    f[0] = -k * y[0] + 1e4 * y[1] * y[2];
    f[2] = 3e7 * y[1] * y[1];
    f[1] = -f[0] - f[2];
  }
  template <class At>
  static void jacobian(double k, const double* y, At at) {
    at(0, 0) = -k;
    at(0, 1) = 1e4 * y[2];
    at(0, 2) = 1e4 * y[1];
    at(1, 0) = k;
    at(1, 1) = -1e4 * y[2] - 6e7 * y[1];
    at(1, 2) = -1e4 * y[1];
    at(2, 1) = 6e7 * y[1];
  }
};

/// Schäfer, J. Math. Biol. 2 (1975) 41, as in Hairer and Wanner's book.
struct Hires {
  static constexpr std::array<double, 8> start{1, 0, 0, 0, 0, 0, 0, 0.0057};
  static constexpr std::array<double, 8> sizes{7e-4, 1e-4, 6e-5, 1e-3, 2e-3, 6e-3, 3e-3, 3e-3};

  static void rate(double k, const double* y, double* f) {
    f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
    f[1] = 1.71 * y[0] - 8.75 * y[1];
    f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
    f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
    f[5] = -k * y[5] * y[7] + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
    f[6] = k * y[5] * y[7] - 1.81 * y[6];
    f[7] = -f[6];
  }
  template <class At>
  static void jacobian(double k, const double* y, At at) {
    at(0, 0) = -1.71;
    at(0, 1) = at(2, 3) = at(4, 5) = at(4, 6) = 0.43;
    at(0, 2) = at(3, 1) = 8.32;
    at(1, 0) = at(3, 2) = at(5, 4) = 1.71;
    at(1, 1) = -8.75;
    at(2, 2) = -10.03;
    at(2, 4) = 0.035;
    at(3, 3) = -1.12;
    at(4, 4) = -1.745;
    at(5, 3) = at(5, 6) = 0.69;
    at(5, 5) = -k * y[7] - 0.43;
    at(5, 7) = at(7, 7) = -k * y[5];
    at(6, 5) = k * y[7];
    at(6, 6) = -1.81;
    at(6, 7) = k * y[5];
    at(7, 5) = -k * y[7];
    at(7, 6) = 1.81;
  }
};

struct VanDerPol {
  static constexpr std::array<double, 2> start{2, 0};
  static constexpr std::array<double, 2> sizes{2, 1e-3};

  static void rate(double mu, const double* y, double* f) {
    f[0] = y[1];
    f[1] = mu * (1 - y[0] * y[0]) * y[1] - y[0];
  }
  template <class At>
  static void jacobian(double mu, const double* y, At at) {
    at(0, 1) = 1;
    at(1, 0) = -2 * mu * y[0] * y[1] - 1;
    at(1, 1) = mu * (1 - y[0] * y[0]);
  }
};

struct Sweep {
  int cells;
  double first, last, time, tolerance, floor;
};

template <class Problem>
int rate_of(double /*t*/, N_Vector y, N_Vector f, void* parameter) {
  Problem::rate(*static_cast<double*>(parameter), NV_DATA_S(y), NV_DATA_S(f));
  return 0;
}

template <class Problem>
int jacobian_of(double /*t*/, N_Vector y, N_Vector /*f*/, SUNMatrix jacobian, void* parameter,
                N_Vector /*a*/, N_Vector /*b*/, N_Vector /*c*/) {
  Problem::jacobian(*static_cast<double*>(parameter), NV_DATA_S(y),
                    [&](int i, int j) -> double& { return SM_ELEMENT_D(jacobian, i, j); });
  return 0;
}

/// One solver serves all cells, so that nothing is allocated while it is timed.
template <class Problem>
int run(const Sweep& sweep) {
  constexpr auto n = static_cast<sunindextype>(Problem::start.size());
  SUNContext context = nullptr;
  SUNContext_Create(SUN_COMM_NULL, &context);
  N_Vector y = N_VNew_Serial(n, context);
  N_VEnableFusedOps_Serial(y, SUNTRUE);
  N_Vector floors = N_VClone(y);
  std::ranges::transform(Problem::sizes, NV_DATA_S(floors),
                         [&](double size) { return size * sweep.tolerance * sweep.floor; });
  std::ranges::copy(Problem::start, NV_DATA_S(y));
  double parameter = 0;
  void* solver = CVodeCreate(CV_BDF, context);
  SUNMatrix matrix = SUNDenseMatrix(n, n, context);
  CVodeInit(solver, rate_of<Problem>, 0, y);
  CVodeSVtolerances(solver, sweep.tolerance, floors);
  CVodeSetUserData(solver, &parameter);
  CVodeSetLinearSolver(solver, SUNLinSol_Dense(y, matrix, context), matrix);
  CVodeSetJacFn(solver, jacobian_of<Problem>);
  CVodeSetMaxNumSteps(solver, -1);

  std::vector<double> ends;
  ends.reserve(sweep.cells * n);
  const auto began = std::chrono::steady_clock::now();
  for (int cell = 0; cell < sweep.cells; ++cell) {
    parameter = sweep.first + (sweep.last - sweep.first) * cell / (sweep.cells - 1);
    std::ranges::copy(Problem::start, NV_DATA_S(y));
    CVodeReInit(solver, 0, y);
    if (double time = 0; CVode(solver, sweep.time, y, &time, CV_NORMAL) < 0) {
      return 1;
    }
    ends.insert(ends.end(), NV_DATA_S(y), NV_DATA_S(y) + n);
  }
  std::printf("%.9g\n",
              std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  for (const double value : ends) {
    std::printf("%.17g\n", value);
  }
  return 0;
}

} // namespace

int main(int count, char** given) {
  const std::vector<std::string> words(given, given + count);
  if (count != 8) {
    return 2;
  }
  const Sweep sweep{std::stoi(words[2]), std::stod(words[3]), std::stod(words[4]),
                    std::stod(words[5]), std::stod(words[6]), std::stod(words[7])};
  return words[1] == "robertson" ? run<Robertson>(sweep)
         : words[1] == "hires"   ? run<Hires>(sweep)
                                 : run<VanDerPol>(sweep);
}
