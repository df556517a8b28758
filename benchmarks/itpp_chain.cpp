// Paper A's receiver built from IT++: max-log-MAP, and 3 passes of 5 sum-product iterations.
// usage: itpp_chain ALIST WORDS FRAMES SEED SIGMA TAP...
// WORDS has a byte for each bit: first a mask of the message bits, then one codeword for each
// frame, so that encoding costs IT++ nothing. Prints the wrong frames and the seconds taken.
#include <itpp/itcomm.h>

#include <chrono>
#include <fstream>
#include <iostream>
#include <vector>

using namespace itpp;

int main(int count, char** arguments)
{
    LDPC_Parity parity(arguments[1], "alist");
    LDPC_Code code(&parity, nullptr, false);
    code.set_exit_conditions(5, true, true);
    const LLR_calc_unit unit = code.get_llrcalc();
    const int n = code.get_nvar(), frames = std::stoi(arguments[3]), memory = count - 7;
    RNG_reset(std::stoi(arguments[4]));
    const double sigma = std::stod(arguments[5]);
    vec taps(memory + 1);
    for (int i = 0; i <= memory; ++i) taps(i) = std::stod(arguments[6 + i]);
    std::vector<char> words(n * (frames + 1L));
    std::ifstream(arguments[2], std::ios::binary).read(words.data(), words.size());

    SISO detector;
    detector.set_map_metric("maxlogMAP");
    detector.set_impulse_response(taps);
    detector.set_noise(sigma * sigma);

    int wrong = 0;
    const auto began = std::chrono::steady_clock::now();
    for (int frame = 1; frame <= frames; ++frame) {
        const char* sent = &words[long(frame) * n];
        vec samples = sigma * randn(n + memory), prior = zeros(n + memory), extrinsic;
        for (int t = 0; t < n + memory; ++t)  // IT++ sends a zero as +1
            for (int i = 0; i <= memory; ++i)
                samples(t) += t >= i && t - i < n && sent[t - i] ? -taps(i) : taps(i);
        QLLRvec beliefs;
        for (int pass = 0; pass < 3; ++pass) {
            detector.equalizer(extrinsic, samples, prior, true);
            const QLLRvec input = unit.to_qllr(-extrinsic.left(n));  // SISO's LLR is ln P(1)/P(0)
            if (code.bp_decode(input, beliefs) >= 0) break;
            prior.set_subvector(0, -unit.to_double(beliefs - input));
        }
        bool differs = false;
        for (int t = 0; t < n; ++t) differs |= words[t] && (beliefs(t) < 0) != bool(sent[t]);
        wrong += differs;
    }
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - began;
    std::cout << wrong << " " << taken.count() << std::endl;
}
