using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

/// <summary>Each case changes one piece of <see cref="TestModel.Qubit"/>, and gives the place and part of the cause.</summary>
public class RefusalTests
{
    private const string Drive = "omega / 2 * sigmax()";
    private const string Name = "name = \"z\"";
    private const string Last = "samples = 20";

    [Theory]
    [InlineData("dt = 0.1", "dt = 0,1", "14:7", "decimal comma")]
    [InlineData("max = 2 }", "max = 2,5 }", "3:30", "decimal comma")]
    [InlineData("dt = 0.1", "dt = .1", "14:6", "digit before the point")]
    [InlineData("dt = 0.1", "dt = 1 / 10", "14:8", "in quotes")]
    [InlineData("dt = 0.1", "dt = \u22120.1", "14:6", "Unicode minus")]
    [InlineData(Name, "name = \u201Cz\u201D", "11:8", "smart quote")]
    [InlineData("dt = 0.1", "dt = 0.1\ndt = 0.2", "15:1", "'dt' is given twice; the first is on line 14")]
    [InlineData("dt = 0.1", "dt = 0.1\ndt.x = 0.2", "14:6", "expected a table")]
    [InlineData(Last, Last + "\n[system]", "16:2", "given twice")]
    [InlineData("[record]", "[recrod]", "13:2", "did you mean 'record'?")]
    [InlineData("hamiltonian", "Hamiltonain", "7:1", "did you mean 'hamiltonian'?")]
    [InlineData(Last, Last + "\ntime_unit = 'us'", "16:1", "above the first table")]
    [InlineData("[[channels]]", "[channels]", "10:2", "double brackets")]
    [InlineData("dt = 0.1\n", "", "13:2", "expected the key 'dt'")]
    [InlineData("dt = 0.1", "dt = 'fast'", "14:7", "unknown name 'fast'")]
    [InlineData("dt = 0.1", "dt = true", "14:6", "expected a number for 'dt', found true")]
    [InlineData("dt = 0.1", "dt = '1 / T1'", "14:11", "did you mean 't1'?")]
    [InlineData("dt = 0.1", "dt = '1 / omega'", "14:7", "a constant for 'dt', found that it depends on the parameter 'omega'")]
    [InlineData("dt = 0.1", "dt = 't'", "14:7", "depends on the time")]
    [InlineData("dt = 0.1", "dt = '1 - 2'", "14:6", "dt > 0")]
    [InlineData(Last, "samples = 't1'\n[settings.a]\nt1 = 3", "15:12", "'t1', which setting 'a' overrides")]
    [InlineData(Last, "samples = 't1 / 2'", "15:11", "whole number >= 0 for 'samples', found 7.5")]
    [InlineData("dt = 0.1", "dt = nan", "14:6", "finite")]
    [InlineData("dt = 0.1", "dt = 1979-05-27", "14:6", "a date")]
    [InlineData("dt = 0.1", "dt = 0", "14:6", "dt > 0")]
    [InlineData("dt = 0.1", "dt = 0.1\nstart = -2", "15:9", "after the system starts")]
    [InlineData(Last, "samples = 2.5", "15:11", "whole number")]
    [InlineData(Last, Last + "\ndrop_first = 12\ndrop_last = 8", "16:14", "12 + 8 >= 20")]
    [InlineData(Last, Last + "\ntiming = 'avarage'", "16:10", "did you mean 'average'?")]
    [InlineData(Last, Last + "\n[estimation]\naccept = ['poorfit']", "17:11", "did you mean 'poor_fit'?")]
    [InlineData(Last, Last + "\n[estimation]\nconfidence = 95", "17:14", "between 0 and 1")]
    [InlineData(Last, Last + "\n[estimation]\nwindow = -1", "17:10", ">= 0")]
    [InlineData(Last, Last + "\ntiming = 'end'\n[estimation]\nlikelihood = true", "18:14", "timing 'average', found 'end'")]
    public void Parse_BadTomlOrKey_NamesPlaceAndCause(string old, string replacement, string place, string cause) =>
        AssertRefused(old, replacement, place, cause);

    [Theory]
    [InlineData("max = 10", "max = 0", "2:26", "min < max")]
    [InlineData("max = 10", "max = inf", "2:26", "finite")]
    [InlineData("max = 10", "max = '2j'", "2:27", "real constant")]
    [InlineData("max = 10", "max = 10, guess = 11", "2:38", "within [0, 10]")]
    [InlineData("max = 10", "max = 10, periodic = true", "2:30", "the master equation differs")]
    [InlineData("{ min = 0, max = 10 }", "3", "2:9", "[definitions]")]
    [InlineData("[definitions]", "delta = { min = 0, max = 1 }\n[definitions]\nunused = 'delta'", "4:1", "never used")]
    [InlineData("t1 = 15", "t = 15", "5:1", "built-in")]
    [InlineData("t1 = 15", "real = 15\nt1 = 'real(3)'", "6:7", "rename it to call the built-in one")]
    [InlineData("t1 = 15", "t1 = 'real'\nreal = 1", "5:7", "only those above it")]
    [InlineData("t1 = 15", "t-1 = 15", "5:1", "letters, digits and _")]
    [InlineData("t1 = 15", "gamma = 15", "5:1", "already a parameter")]
    [InlineData("t1 = 15", "t1 = 't2'\nt2 = 1", "5:7", "only those above it")]
    [InlineData("t1 = 15", "t1 = 15\n[settings.a]\nT1 = 3", "7:1", "did you mean 't1'?")]
    [InlineData("t1 = 15", "t1 = 15\n[settings.a]\nomega = 3", "7:1", "share the parameters")]
    [InlineData("t1 = 15", "t1 = 15\n[settings.0.5]", "6:13", "goes in quotes")]
    [InlineData("t1 = 15", "t1 = 15\n[settings.'a=b']", "6:11", "without '='")]
    [InlineData("t1 = 15", "t1 = 15\n[settings.a]\n[settings.b]\nt1 = 0", "11:24", "division by zero (in setting 'b')")]
    [InlineData("[record]", "[[channels]]\nname = 'z'\noperator = 'sigmax()'\n[record]", "14:8", "'z' twice")]
    [InlineData(Name, "name = \"\\u001b[2J\"", "11:8", "'\\u001B[2J'")]
    public void Parse_BadName_NamesPlaceAndCause(string old, string replacement, string place, string cause) =>
        AssertRefused(old, replacement, place, cause);

    [Theory]
    [InlineData("omega * sigmx()", 9, "did you mean 'sigmax'?")]
    [InlineData("2 * omgea * sigmax()", 5, "did you mean 'omega'?")]
    [InlineData("omega * sigmax", 9, "expected sigmax()")]
    [InlineData("omega * sigmax().dagger()", 18, "did you mean 'dag'?")]
    [InlineData("omega * sigmax().dag", 21, "a method such as .dag()")]
    [InlineData("2 omega * sigmax()", 3, "needs its *")]
    [InlineData("2i * omega", 2, "2j")]
    [InlineData("omega * * sigmax()", 9, "found '*'")]
    [InlineData("omega * (1 + ) * sigmax()", 14, "found ')'")]
    [InlineData("omega *", 8, "the end of the expression")]
    [InlineData("", 1, "the end of the expression")]
    [InlineData("(omega * sigmax()", 1, "closing bracket")]
    [InlineData("omega * sigmax())", 17, "opening bracket")]
    [InlineData("0,5 * omega * sigmax()", 2, "decimal comma")]
    [InlineData("sqrt(0,5) * omega * sigmax()", 1, "decimal comma")]
    [InlineData("\u2212omega * sigmax()", 1, "Unicode minus")]
    [InlineData("np.pi * omega * sigmax()", 1, "write 'pi' without it")]
    [InlineData("1e999 * omega * sigmax()", 1, "finite")]
    [InlineData("omega * exp(1000) * sigmax()", 9, "overflows")]
    [InlineData("omega * sqrt(-2) * sigmax()", 9, "found -2")]
    [InlineData("omega * log(0) * sigmax()", 9, "positive number")]
    [InlineData("(-2)**omega * sigmax()", 5, "base > 0")]
    [InlineData("exp(omega * sigmax())", 5, "exp expects a scalar, found a 2 x 2 operator")]
    [InlineData("omega / sigmax()", 7, "scalar to divide by")]
    [InlineData("sigmax()**omega", 9, "whole power")]
    [InlineData("omega * sigmax() + num(3)", 18, "cannot add a 2 x 2 operator and a 3 x 3 operator")]
    [InlineData("omega * sigmax() * num(3)", 18, "cannot multiply")]
    [InlineData("omega * num(3)", 1, "expected a 2 x 2 Hamiltonian")]
    [InlineData("omega", 1, "found a scalar")]
    [InlineData("num(omega)", 5, "real constant")]
    [InlineData("omega * ket2dm(basis(2, 2))", 25, "from 0 to 1, found 2")]
    [InlineData("omega * tensor(sigmax(), basis(2, 0))", 26, "only operators or only kets")]
    [InlineData("[[0, omega], [omega]]", 14, "expected 2 element(s)")]
    [InlineData("box(0, omega) * sigmax()", 8, "real constant")]
    [InlineData("omega * box(2, 1) * sigmax()", 16, "no earlier")]
    [InlineData("unit(omega * sigmaz())", 1, "positive operator")]
    [InlineData("omega * sigmam()", 1, "Hermitian Hamiltonian, found 0 in element [0, 1] but 5 in [1, 0] at omega = 5")]
    [InlineData("(omega - 5) * sigmam() + 5e9 * sigmaz()", 2, "Hermitian")]
    [InlineData("omega * box(1.23, 1.2301) * 1j * sigmax()", 1, "Hermitian")]
    [InlineData("omega * box(50, 51) * sigmam()", 1, "Hermitian")]
    [InlineData("(0,5) * omega * sigmax()", 1, "decimal comma")]
    [InlineData("omega * sigmax().dag(1)", 21, "with arguments")]
    [InlineData("sqrt(-1 - omega) * sigmax()", 1, "undefined")]
    [InlineData("omega * sqrt(1 - t) * sigmax()", 1, "undefined")]
    [InlineData("jmat(omega, 'x')", 6, "jmat expects a real constant, found a scalar that depends on a parameter")]
    [InlineData("omega * fock_dm(2, t)", 20, "fock_dm expects a real constant, found a scalar that depends on the time")]
    [InlineData("omega * jmat(0.7, 'x')", 14, "half-whole spin")]
    [InlineData("omega * jmat(0.5, 'w')", 19, "one of 'x', 'y', 'z', '+', '-', in quotes, found the word 'w'")]
    [InlineData("omega * jmat(0.5)", 9, "expected jmat(spin, 'x')")]
    [InlineData("'omega' * sigmax()", 1, "remove its quotes")]
    [InlineData("sin('omega') * sigmax()", 5, "sin expects a value, found the word 'omega'")]
    [InlineData("omega * projection(2, 0, 2)", 26, "from 0 to 1, found 2")]
    [InlineData("commutator(sigmax(), num(3))", 1, "sizes differ")]
    [InlineData("commutator(sigmax(), omega)", 22, "expects an operator")]
    [InlineData("commutator(sigmax(), sigmay(), kind='anti')", 36, "by position")]
    [InlineData("omega * sigmax().proj()", 18, "proj expects a ket")]
    [InlineData("omega * fock(2).expm()", 17, "expm expects an operator")]
    [InlineData("(omega * sigmax() + sigmaz()).expm()", 31, "expm takes a parameter or t only in factors of commuting")]
    [InlineData("(t * sigmam()).expm()", 16, "expm takes a parameter or t only")]
    [InlineData("omega * (1000 * sigmaz()).expm()", 27, "overflows")]
    [InlineData("erf(omega + 1j) * sigmax()", 5, "erf expects no imaginary part")]
    [InlineData("abs(omega * sigmax())", 5, "abs expects a scalar")]
    [InlineData("np.conj(omega) * sigmax()", 1, "write 'conj' without it")]
    [InlineData("omega(1 + t1) * sigmax()", 1, "needs its *")]
    public void Parse_BadHamiltonian_NamesItsColumnAndCause(string hamiltonian, int column, string cause) =>
        AssertRefused(Drive, hamiltonian, $"7:{15 + column}", cause);

    [Theory]
    [InlineData("basis(2, 0) + basis(2, 1)", "ket of norm 1 as the initial state, found 1.41421; unit(...)")]
    [InlineData("[1, gamma]", "at gamma = 1")]
    [InlineData("qeye(2)", "trace 1")]
    [InlineData("[[0.5, 0.5], [0, 0.5]]", "Hermitian density matrix")]
    [InlineData("[[0.5, 0.6j], [-0.6j, 0.5]]", "negative eigenvalue")]
    [InlineData("[[gamma, 0], [0, 1 - gamma]]", "negative eigenvalue at gamma = 2")]
    [InlineData("dag(basis(2, 0))", "found a bra of size 2")]
    [InlineData("[cos(t), sin(t)]", "may depend on time")]
    [InlineData("thermal_dm(2, gamma - 1)", "occupation to be >= 0")]
    [InlineData("unit(0 * basis(2, 0))", "found zero")]
    public void Parse_BadState_NamesTheCause(string state, string cause) => AssertRefused("basis(2, 0)", state, "9:18", cause);

    [Theory]
    [InlineData("efficiency = 1.2", 14, "within [0, 1], found 1.2")]
    [InlineData("efficiency = -0.1", 14, "within [0, 1]")]
    [InlineData("efficiency = 'gamma'", 15, "found 2 at gamma = 2")]
    [InlineData("phase = '1j'", 10, "real phase")]
    [InlineData("phase = 't'", 10, "may depend on time")]
    [InlineData("gain = 0", 8, "other than zero")]
    [InlineData("gain = 'gamma - 1'", 9, "another guess")]
    [InlineData("gain = 'sigmaz()'", 9, "scalar gain")]
    [InlineData("offset = '1 + 2j'", 11, "real homodyne offset")]
    [InlineData("response_time = -1e-15", 17, ">= 0")]
    [InlineData("response_time = '(gamma - 1)**2'", 19, "another guess")]
    [InlineData("detection = 'hetrodyne'", 13, "did you mean 'heterodyne'?")]
    [InlineData("efficency = 1", 1, "did you mean 'efficiency'?")]
    public void Parse_BadChannel_NamesPlaceAndCause(string line, int column, string cause) =>
        AssertRefused(Name, line, $"11:{column}", cause);

    [Theory]
    [InlineData("\"\"\"\nomega * sigmax()\n  + delta\"\"\"", "9:5")]
    [InlineData("'''omega + delta'''", "7:26")]
    [InlineData("\"\"\"omega * sigmax() \\\n    + delta\"\"\"", "8:7")]
    [InlineData("\"omega\\t+\\u0020delta\"", "7:30")]
    public void Parse_FaultInAnyKindOfString_IsPlacedInTheFile(string value, string place) =>
        AssertRefused($"\"{Drive}\"", value, place, "unknown name 'delta'");

    private static void AssertRefused(string old, string replacement, string place, string cause)
    {
        string message = Assert.Throws<ModelException>(() => Model.Parse(TestModel.Edit(old, replacement), "q.toml")).Message;

        Assert.True(
            message.StartsWith($"q.toml:{place}: ", StringComparison.Ordinal)
                && message.Contains(cause, StringComparison.Ordinal), message);
    }
}
