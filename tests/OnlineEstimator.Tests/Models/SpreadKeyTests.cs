using OnlineSme.Models;
using static OnlineSme.Tests.Dynamics.SpreadModels;

namespace OnlineSme.Tests.Models;

public class SpreadKeyTests
{
    private const string Both = "omega = 'width'\nx = 0.1", Likelihood = "\n[estimation]\nlikelihood = true";

    public static TheoryData<string, string> Faults => new()
    {
        { Rabi("omgea = 'width'"), "model:6:1: expected a parameter or a definition to spread, found 'omgea'; did you mean" },
        { Rabi("omega = 'widht'"), "unknown name 'widht'; did you mean 'width'?" },
        { Rabi("omega = { sd = 'width' }"), "expected a standard deviation" },
        { Rabi("omega = '-width'"), "expected the standard deviation of 'omega' to be >= 0" },
        { Rabi("omega = '1j * width'"), "expected a real standard deviation of 'omega'" },
        { Rabi("omega = 'width * t'"), "depends on t or box(...); a shot has one draw" },
        { Rabi("omega = 'width * sigmax()'"), "expected a scalar as the standard deviation of 'omega', found a 2 x 2 operator" },
        { Rabi(Both, definitions: "x = 'sigmax()'"), "expected a real scalar to spread, found a 2 x 2 operator in 'x'" },
        { Rabi(Both, definitions: "x = '1 + 1j'"), "found a complex one in 'x'" },
        { Rabi(Both, definitions: "x = 'linspace(0, 1, 3)'"), "found an array in 'x'" },
        { Rabi(Both, definitions: "x = 1"), "'x' is never used by the system or a channel, so its spread has no effect" },
        { Rabi(Both, definitions: "x = 1", hamiltonian: "omega * box(0, x) * sigmax()"), "[spread] changes from shot to shot" },
        { Rabi(Both, definitions: "x = 1", hamiltonian: "interp(t, [0, x], [0, omega]) * sigmax()"), "[spread]" },
        { Rabi(Both, record: "dt = 'x'\nsamples = 3", definitions: "x = 1"), "depends on 'x', which is under [spread]" },
        { Rabi(Both, "carrier = 'x'", definitions: "x = 1"), "depends on 'x', which is under [spread]" },
        { Rabi(Both, definitions: "x = 0", hamiltonian: "omega * sigmax() + x * sigmap()"), "for some draws of [spread]" },
        { Rabi(Both, definitions: "x = 0", state: "basis(2, 0) + x * basis(2, 1)"), "expected a ket of norm 1" },
        { Rabi("omega = 1\ngamma = 1\nwidth = 1\nx = 1", definitions: "x = 1"), "4 entries under [spread]; the limit is 3" },
        { Rabi("omega = 'x'", definitions: "x = 'width'\n[settings.a]\n[settings.b]\nx = -1"), "found -1 (in setting 'b')" },
    };

    public static TheoryData<string, string> Refusals => new()
    {
        { Rabi(widest: 2000), "The spread of 'omega' cannot be averaged accurately at omega = " },
        { Rabi("omega = 'width'\ngamma = 0.1") + Likelihood, "The likelihood cannot serve a [spread] in several values" },
        { Rabi("x = 'width'", "gain = 'x'", definitions: "x = 3") + Likelihood, "a [spread] in a gain or an offset" },
        { Rabi(channel: "delay = 0.1") + Likelihood, "a [spread] in a model with a delay" },
        { Rabi("x = 'width'", "delay = 'x'", "dt = 0.1\nsamples = 9\ntiming = 'end'", "x = 0"), "needs timing = \"average\"" },
    };

    [Theory]
    [MemberData(nameof(Faults))]
    public void Parse_FaultySpread_SaysWhatIsWrong(string text, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => Model.Parse(text)).Message, StringComparison.Ordinal);

    [Theory]
    [MemberData(nameof(Refusals))]
    public void Prepare_SpreadThatCannotBeServed_IsRefusedWithTheReason(string text, string message)
    {
        var model = Model.Parse(text);

        Assert.Contains(message, Assert.Throws<ModelException>(() => new PreparedModel(model)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void DifferenceFrom_AnotherWidth_NamesTheKey()
    {
        static string? From(string spread) => Model.Parse(Rabi()).DifferenceFrom(Model.Parse(Rabi(spread)));

        Assert.Null(From("omega = ' (width) '"));
        Assert.StartsWith("spread.omega is", From("omega = '2 * width'"), StringComparison.Ordinal);
    }
}
