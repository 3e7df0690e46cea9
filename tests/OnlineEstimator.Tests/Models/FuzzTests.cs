using System.Globalization;
using System.Text.RegularExpressions;
using OnlineSme.Models;

namespace OnlineSme.Tests.Models;

/// <summary>Set SME_FUZZ_ROUNDS for a longer run.</summary>
public partial class FuzzTests
{
    private static readonly int Rounds =
        int.Parse(Environment.GetEnvironmentVariable("SME_FUZZ_ROUNDS") ?? "2000", CultureInfo.InvariantCulture);

    private static readonly string[] Pieces =
    [
        "[", "]", "[[", "]]", "{", "}", "(", ")", "\"", "'", "\"\"\"", "'''", "\\", "\\u", "\\U00110000", "\\x", "=", ",",
        ".", "#", "\n", "\r", "\0", "\uFEFF", "\uD800", "\U0001F600", "\u2212", "\u0663", "**", "-", "*", "/", "1j", "0",
        "-1", "1e308", "1e-320", "nan", "inf", "0x", "1_", "99999999999999999999", "true", "1979-05-27T07:32:00Z", "25:61:61",
        "t", "[]", "{}", "\"\"", "box(0, 1)", ".dag()", ".unit()", "\n[settings.a]\n", "\n[[channels]]\n", "\n[estimation]\n",
        ", periodic = true", "\nresponse_time = 1\n", ".expm()", ".proj()", ".conj()", "jmat(1, 'x')", "'+'", "\"1 / 10\"",
        "\"t1\"", "position", "real",
    ];

    private static readonly string[] Leaves =
    [
        "omega", "gamma", "omega", "gamma", "t", "0", "1", "2", "-1", "0.5", "1j", "pi", "1e200", "1e-200", "box(0.2, 1)",
        "sigmax()", "sigmay()", "sigmam()", "basis(2, 1)",
    ];

    private static readonly string[] Forms =
    [
        "(@ + @)", "(@ - @)", "@ * @", "@ * @", "@ / @", "(@)**(@)", "-@", "sqrt(@)", "exp(@)", "log(@)", "sin(@)", "cos(@)",
        "tanh(@)", "dag(@)", "unit(@)", "ket2dm(@)", "tensor(@, @)", "coherent(2, @)", "thermal_dm(2, @)", "[@, @]",
        "[[@, @], [@, @]]", "box(@, @)", "tan(@)", "sinh(@)", "cosh(@)", "arctan(@)", "erf(@)", "abs(@)", "conj(@)", "real(@)",
        "imag(@)", "(@).expm()", "(@ * sigmay()).expm()", "(@).proj()", "(@).conj()", "displace(2, @)", "squeeze(@, @)",
        "jmat(@, 'y')", "commutator(@, @)", "fock(2, @)", "fock_dm(@)", "projection(2, @, @)", "position(@)",
        "(1j * (@ * sigmax() + @ * num(2))).expm()",
    ];

    [Fact]
    public void Parse_MutatedFiles_GivesAModelOrAPlacedRefusal()
    {
        string[] paths = Directory.GetFiles(Repository.Case(""), "model.toml", SearchOption.AllDirectories);
        string[] files = [.. paths.Order(StringComparer.Ordinal).Select(File.ReadAllText)];
        var random = new Random(1);

        AssertSurvives(() => Enumerable.Range(0, 1 + random.Next(3)).Aggregate(Pick(files), (text, _) => Mutate(text)));

        string Pick(string[] choices) => choices[random.Next(choices.Length)];

        string Mutate(string text)
        {
            var words = Word().Matches(text);
            if (words.Count == 0)
            {
                return text;
            }

            var word = words[random.Next(words.Count)];
            int at = random.Next(text.Length);
            return random.Next(6) switch
            {
                0 => text.Remove(at, Math.Min(random.Next(8), text.Length - at)),
                1 => text.Insert(at, Pick(Pieces)),
                2 => text.Remove(word.Index, word.Length).Insert(word.Index, Pick(Pieces)),
                3 => text.Remove(word.Index, word.Length).Insert(word.Index, words[random.Next(words.Count)].Value),
                4 => text.Insert(text.LastIndexOf('\n', at) + 1, Pick(Pick(files).Split('\n')) + "\n"),
                _ => text[..at] + "x",
            };
        }
    }

    [Fact]
    public void Parse_RandomExpressions_GivesAModelOrAPlacedRefusal()
    {
        var random = new Random(2);
        (string Old, string New)[] sites =
        [
            ("sigmax()", "(@)"), ("sigmam()", "(@)"), ("sigmaz()", "(@) * sigmaz()"), ("basis(2, 0)", "unit(@)"),
            ("name = \"z\"", "gain = \"@\""), ("name = \"z\"", "efficiency = \"@\""), ("name = \"z\"", "response_time = \"@\""),
            ("= 0.1", "= \"@\""), ("= 20", "= \"@\""), ("= 10", "= \"@\""),
        ];

        AssertSurvives(() =>
        {
            var site = sites[random.Next(sites.Length)];
            return TestModel.Edit(site.Old, Fill(site.New, 1 + random.Next(4)));
        });

        string Fill(string form, int depth) => form.Split('@').Aggregate((left, right) => left + Grow(depth) + right);

        string Grow(int depth) =>
            depth == 0 || random.Next(4) == 0
                ? Leaves[random.Next(Leaves.Length)]
                : Fill(Forms[random.Next(Forms.Length)], depth - 1);
    }

    private static void AssertSurvives(Func<string> next)
    {
        int accepted = 0;
        for (int round = 0; round < Rounds; round++)
        {
            string text = next();
            var error = Record.Exception(() =>
            {
                var model = Model.Parse(text);
                Assert.Null(model.DifferenceFrom(model));
                Assert.All(model.Systems.SelectMany(system => system.Generator), term =>
                    Assert.True(term.Value.Values.All(double.IsFinite)));
                accepted++;
            });
            if (error is not null && !(error is ModelException && Refusal().IsMatch(error.Message)))
            {
                Assert.Fail($"{error}\n{text}");
            }
        }

        Assert.InRange(accepted, Rounds / 50, Rounds - (Rounds / 50));
    }

    [GeneratedRegex("""[\w.]+|"[^"\n]*" """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Word();

    [GeneratedRegex(@"^model:\d+:\d+: \P{Cc}{10,1500}$")]
    private static partial Regex Refusal();
}
