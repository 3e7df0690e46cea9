using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

public class LimitTests
{
    private const string Drive = "omega / 2 * sigmax()";

    private static readonly Dictionary<string, (string Text, string Cause)> TooLarge = new()
    {
        ["text"] = (TestModel.Qubit + "#" + new string('é', 1 << 20), "limit is 2 MB"),
        ["array"] = (TestModel.Edit("t1 = 15", $"t1 = 15\nys = [{Repeat("#,", 65_537)}]"), "limit is 65536"),
        ["linspace"] = (TestModel.Edit("t1 = 15", "t1 = 'linspace(0, 1, 1e12)'"), "from 1 to 65536"),
        ["long arrays"] = (Definitions("linspace(0, 1, 65536)", "@ + 1", 5000), "exceeds the limit"),
        ["dimension"] = (TestModel.Edit("sigmax()", "num(65)"), "limit of 64"),
        ["huge dimension"] = (TestModel.Edit("sigmax()", "qeye(1e12)"), "limit of 64"),
        ["tensor"] = (Definitions("sigmax()", "tensor(@, @)", 60), "limit of 64"),
        ["power"] = (TestModel.Edit("sigmax()", "sigmax()**1000000"), "limit of 1024"),
        ["spin"] = (TestModel.Edit("sigmax()", "jmat(1e12, 'x')"), "limit of 31.5"),
        ["displacement"] = (TestModel.Edit("sigmax()", "displace(1e9, 1)"), "limit of 64"),
        ["exponent"] = (TestModel.Edit("sigmax()", "(1e300j * sigmax()).expm()"), "limit of 1000000"),
        ["exponentials"] = (Definitions("position(64)", "(1j * @).expm()", 5000), "exceeds the limit"),
        ["varying exponentials"] = (Definitions("omega", "(1j * omega * position(64)).expm()", 5000), "exceeds the limit"),
        ["displacements"] = (Definitions("omega", "squeeze(64, omega + 1j * gamma)", 5000), "exceeds the limit"),
        ["commutators"] =
            (Definitions("omega * position(64)", "commutator(@, @ + gamma * num(64), \"anti\")", 60), "exceeds the limit"),
        ["parameters"] =
            (TestModel.Edit("[definitions]", Repeat("p# = { min = 0, max = 1 }\n", 31) + "[definitions]"), "limit is 32"),
        ["columns"] =
            (TestModel.Qubit + Repeat("[[channels]]\noperator = 'sigmax()'\ndetection = 'heterodyne'\n", 16), "limit of 32"),
        ["samples"] = (TestModel.Edit("= 20", "= 1_000_001"), "limit of 1000000"),
        ["samples in two columns"] =
            (TestModel.Edit("= 20", "= 500_001", "name = \"z\"", "detection = 'heterodyne'"), "limit is 1000000"),
        ["settings"] = (TestModel.Qubit + Repeat("[settings.s#]\n", 1025), "limit is 1024"),
        ["samples in all settings"] = (TestModel.Edit("= 20", "= 1e6") + Repeat("[settings.s#]\n", 9), "limit of 8000000"),
        ["brackets"] = (TestModel.Edit("omega / 2", Repeat("(", 65) + "omega" + Repeat(")", 65)), "limit of 64"),
        ["open brackets"] = (TestModel.Edit(Drive, Repeat("[", 200_000)), "limit of 64"),
        ["arrays"] = ("a = " + Repeat("[", 200_000), "limit of 64"),
        ["inline tables"] = ("a = " + Repeat("{a=", 80_000), "limit of 64"),
        ["dotted key"] = (Repeat("a.", 100_000) + "a = 1", "limit of 64"),
        ["dotted table"] = ("[" + Repeat("a.", 100_000) + "a]", "limit of 64"),
        ["dense jump"] = (
            TestModel.Edit(
                "sigmax()", "num(64)", "sigmam()", "ket2dm(coherent(64, 3))", "sigmaz()", "num(64)", "basis(2", "basis(64"),
            "exceeds the limit"),
        ["squaring"] =
            (Definitions("omega * (destroy(64) + create(64)) + gamma * num(64)", "@ * @ / 100", 60), "exceeds the limit"),
    };

    private static readonly Dictionary<string, string> Largest = new()
    {
        ["brackets"] = TestModel.Edit("omega / 2", Repeat("1 + 2 * -sin(", 64) + "omega" + Repeat(")**2", 64)),
        ["sum"] = TestModel.Edit("omega / 2", "(omega" + Repeat("+1", 50_000) + ")"),
        ["product"] = TestModel.Edit("omega / 2", "omega" + Repeat("*1", 50_000)),
        ["powers"] = TestModel.Edit("omega / 2", "omega" + Repeat("^1", 50_000)),
        ["signs"] = TestModel.Edit("omega / 2", Repeat("-", 100_000) + "omega"),
        ["methods"] = TestModel.Edit("sigmax()", "sigmax()" + Repeat(".dag()", 20_000)),
        ["deep definitions"] = Definitions("omega", "sin(@)", 8000),
        ["doubling"] = Definitions("omega * sigmax()", "@ + @", 60),
        ["settings"] = TestModel.Qubit + Repeat("[settings.s#]\nt1 = '1 + #'\n", 1024),
        ["pulses"] = TestModel.Edit("omega / 2", "omega * (0" + Repeat(" + box(# / 500, (# + 0.5) / 500)", 1000) + ")"),
        ["parameters"] = TestModel.Edit(
            "[definitions]", Repeat("p# = { min = 0, max = 1 }\n", 30) + "[definitions]", "omega / 2",
            "omega" + Repeat(" * p#", 30)),
        ["samples"] = TestModel.Edit("= 20", "= 1_000_000"),
        ["table in an array"] = TestModel.Edit(
            "t1 = 15", $"t1 = 15\nys = [{Repeat("-0.#123456789012e-3, ", 65_536)}]", "omega / 2",
            "omega * interp(t, linspace(0, 2, 65536), ys)"),
        ["table in every setting"] = TestModel.Edit(
            "omega / 2", $"omega * t1 * interp(t, linspace(0, 2, 65536), 2 * [{Repeat("-0.#123456789012e-3, ", 65_536)}])")
            + Repeat("[settings.s#]\nt1 = '1 + #'\n", 1024),
        ["fitted coherent state"] = TestModel.Edit(
            "sigmax()", "num(64)", "sigmam()", "destroy(64)", "sigmaz()", "num(64)", "basis(2, 0)",
            "coherent(64, omega + 1j * gamma)"),
        ["fitted squeezed state"] = TestModel.Edit(
            "sigmax()", "num(64)", "sigmam()", "destroy(64)", "sigmaz()", "num(64)", "basis(2, 0)",
            "displace(64, omega + 1j * gamma) * squeeze(64, 0.3) * fock(64)"),
        ["fitted rotation"] = TestModel.Edit(
            "sigmax()", "num(21)", "sigmam()", "destroy(21)", "sigmaz()", "num(21)", "basis(2, 0)",
            "(-1j * gamma * jmat(10, 'y')).expm() * fock(21)"),
        ["deep constant"] = Definitions("1", "1 + sin(@)", 8000).Replace("= 0.1", "= 'd8000'", StringComparison.Ordinal)
            .Replace("d8000 * sigmax()", "omega", StringComparison.Ordinal),
        ["sweep of a large cavity"] = TestModel.Edit(
            "sigmax()", "(destroy(64) + create(64))", "sigmam()", "destroy(64)", "sigmaz()", "destroy(64)", "basis(2", "basis(64")
            + Repeat("[settings.s#]\nt1 = '1 + #'\n", 40),
    };

    public static TheoryData<string> TooLargeNames => [.. TooLarge.Keys];

    public static TheoryData<string> LargestNames => [.. Largest.Keys];

    [Theory]
    [MemberData(nameof(TooLargeNames))]
    public void Parse_BeyondALimit_NamesIt(string name)
    {
        var error = Assert.IsType<ModelException>(ParseOnSmallStack(TooLarge[name].Text));

        Assert.True(error.Message.Contains(TooLarge[name].Cause, StringComparison.Ordinal), error.Message);
    }

    [Theory]
    [MemberData(nameof(LargestNames))]
    public void Parse_LargeButWithinTheLimits_Succeeds(string name) => Assert.Null(ParseOnSmallStack(Largest[name]));

    // The smallest stack that any platform gives a pool thread.
    private static Exception? ParseOnSmallStack(string text)
    {
        Exception? error = null;
        var thread = new Thread(() => error = Record.Exception(() => Model.Parse(text)), 512 * 1024) { IsBackground = true };
        thread.Start();
        Assert.True(thread.Join(TimeSpan.FromMinutes(2)));
        return error;
    }

    // Each # becomes the number of the repetition.
    private static string Repeat(string text, int count) =>
        string.Concat(Enumerable.Range(0, count).Select(k => text.Replace("#", $"{k}", StringComparison.Ordinal)));

    // A run of definitions, in which @ stands for the one before.
    private static string Definitions(string first, string step, int count) => TestModel.Edit(
        "t1 = 15",
        $"t1 = 15\nd0 = '{first}'\n" + string.Concat(
            Enumerable.Range(0, count).Select(k => $"d{k + 1} = '{step.Replace("@", $"d{k}", StringComparison.Ordinal)}'\n")),
        "omega / 2",
        $"d{count} * sigmax()");
}
