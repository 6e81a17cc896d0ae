"""What headers and labels mean, in the languages that statistics offices publish in."""

import re
import unicodedata
from functools import cached_property, lru_cache

_WORD_BREAK = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])")
_UNSPACED_SCRIPT = re.compile("[\u3040-\u9fff\uac00-\ud7af\u0e00-\u0e7f]")
_SPACED_OUT = re.compile("(?:[\u4e00-\u9fff\uac00-\ud7af] )+[\u4e00-\u9fff\uac00-\ud7af]")  # 人 口


@lru_cache(maxsize=2**16)
def fold(text: str) -> str:
    """Reduce text to lower-case words without accents or punctuation."""
    letters = "".join(
        letter
        for letter in unicodedata.normalize("NFKD", text[:400])
        if not unicodedata.combining(letter)
    )
    spaced = _WORD_BREAK.sub(" ", unicodedata.normalize("NFC", letters)).casefold()
    words = " ".join(re.findall(r"[^\W_]+|[%±]", spaced))
    return words.replace(" ", "") if _SPACED_OUT.fullmatch(words) else words


class Words:
    """A comma-separated vocabulary, in which a star stands for any further letters."""

    def __init__(self, entries: str) -> None:
        self._entries = entries

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        words: list[str] = []
        signs: list[str] = []  # Of scripts that put no spaces between words.
        for entry in map(str.strip, self._entries.split(",")):
            pattern = r"\w*".join(re.escape(fold(piece)) for piece in entry.split("*"))
            (signs if _UNSPACED_SCRIPT.search(entry) else words).append(pattern)
        spaced, unspaced = (
            "|".join(sorted(p, key=len, reverse=True)) or "(?!)" for p in (words, signs)
        )
        return re.compile(rf"(?<!\S)(?:{spaced})(?!\S)|{unspaced}")

    def within(self, text: str) -> bool:
        return self._pattern.search(fold(text)) is not None

    def starts(self, text: str) -> bool:
        return self._pattern.match(fold(text)) is not None

    def removed_from(self, text: str) -> str:
        return " ".join(self._pattern.sub(" ", fold(text)).split())

    def make_up(self, text: str) -> bool:
        return bool(fold(text)) and not self.removed_from(text)


def is_all(text: str) -> bool:
    """Say whether this is a word for "total" that is too short to look for inside others."""
    return fold(text) in ("tl", "t tl", "계", "소계", "전체", "計", "l p", "m f", "รวม")


TIME = Words(
    "year, years, yearly, yr, date, dates, time, period*, ds, ref date, datum, jahr, stichtag, "
    "zeit, annee, annees, an, ano, anos, anio, anno, fecha, data, jaar, år, aar, tid, vuosi, rok, "
    "ev, yil, yıl, tahun, aasta, metai, gads, leto, godina, anul, census, quarter, month, год, "
    "годы, дата, рік, έτος, 年, 時間軸, 时间, 연도, 년도, 시점, السنة, gestion, ปี, سال, 年份, "
    "年度, 年別, ár, ani, god, godine, laikotarpis, vuodet, mwaka, viti, жыл, година, წელი, տարի, "
    "שנה, साल, वर्ष"
)
TIME_QUALIFIERS = Words("calendar, reference, ref, observation, obs, mid, select, of, de, 西暦")
MONTH_OR_QUARTER = Words(
    "month, months, monat, monate, mois, mes, mese, maand, quarter, quartal, trimestre, 月"
)
DAY = Words("day, tag, jour, dia, giorno, dag")
POPULATION = Words(
    "pop, popul*, popest*, poptot*, popthm, totpop*, tpop*, *population, ukpop, pob, poblac*, "
    "popolaz*, pobtot, *bevolk*, bevoelk*, befolk*, einwohner*, inwoner*, folkmangd, folkemengde, "
    "folketal*, invanare, inhabitant*, habitant*, abitanti, resident*, people, person*, pessoas, "
    "vaesto*, vakiluku, ludnosc*, obyvatel*, nepesseg*, nufus*, penduduk, stanovni*, rahvaarv, "
    "gyventoj*, mannfjoldi, erp, pmun, psdc, ptot, census*, censo, recensement, estimat*, "
    "forecast*, projection*, населен*, численность, πληθυσμ*, 人口, 인구, السكان, dan so, warga, "
    "populacao, jiwa, ประชากร*, جمعیت, سكان, जनसंख्या, iedzivotaj*, lakos*, prebival*, населення, "
    "халық*, 인구수, ibua*, rahvastik*, folkatal, жител*, становни*, popullsi*, poblacio, "
    "idadi ya watu, watu, მოსახლეობა, բնակչություն*, əhali*, aholi*, אוכלוסי*, хүн ам*, asukas*, "
    "asukkaat, innbyggere, indbyggere, mieszkanc*, locuitori"
)
VALUE = Words(
    "value, values, obs value, observation*, valeur, valor, valore, wert, waarde, varde, wartosc, "
    "hodnota, count, number, anzahl, aantal, antal, nombre, indhold, v 4, значение, 値, reiksme, "
    "vrednost, vrijednost, vertiba, vaartus, ertek, valoare, deger, nilai, стойност, брой, arvo, "
    "verdi"
)
TOTAL = Words(
    "total, totals, totale, totaal, totalt, totali, tot, grand total, overall, all, both, "
    "both sexes, ensemble, tous, toutes, insgesamt, gesamt, zusammen, ambos, ambos sexos, todos, "
    "todas, tutti, i alt, samtliga, bada konen, begge kjønn, yhteensa, ogołem, razem, celkem, "
    "spolu, osszesen, toplam, jumlah, kokku, ukupno, sum, summe, всего, итого, оба пола, σύνολο, "
    "総数, 総計, 合計, 男女計, 総人口, 总人口, 总计, 合计, 합계, 총계, 총인구, totaux, toplami, "
    "jami, tong so, tong, jumla, skupaj, viso, kopa, общо, усього, الجملة, المجموع, الإجمالي, "
    "جملة, 總計, 總人口, les deux sexes, ambos os sexos, 총인구수, total general, total geral, "
    "alls, samtals, pavisam, is viso, tilsamans, katillugit, всичко, все население, барлығы, "
    "бардыгы, жами, вкупно, укупно, разом, всього, gjithsej, cəmi, სულ, ընդամենը, бүгд, סך הכל, "
    "סה כ, कुल, जम्मा, মোট, جمع, إجمالي, مجموع, osszes, egyutt, sveukupno, kaikki"
)
EVERYONE = Words(
    "all ages, age all, sex all, both sexes, all sexes, total age, ambos sexos, todas las edades, "
    "mannen en vrouwen, men and women, 男女計, tous ages, tous les ages, мужчины и женщины, "
    "todas as idades, alle leeftijden"
)
_MALE = (
    "male, males, men, boys, homme*, hombre*, varon, varones, homens, homem, maschi, mannlich, "
    "maennlich, manner, mannen, man, menn, mænd, miehet, mezczyzni, muzi, muz, masculin*, masc, "
    "pobmas, ferfi, laki laki, lelaki, erkek, мужчины, ذكور, ชาย, 男, 남자, 남성, laki, mies, "
    "barbati, muski, moski, vyrai, viriesi, mehed, άνδρες, άρρενες, чоловіки, ذكر, مرد, karlar, "
    "мъже, мужской, мужчин, мушки, мушко, мажи, ерлер, musko, muskarci, meshkuj, wanaume, kisilər, "
    "erkaklar, კაცი, მამაკაცი, տղամարդ*, эрэгтэй, גברים, זכרים, पुरुष, পুরুষ, الذكور, malepop*, "
    "homes, ferfiak, mezczyzn"
)
_FEMALE = (
    "female, females, women, girls, femme*, mujer*, mulher*, femmine, weiblich, frauen, vrouwen, "
    "kvinnor, kvinner, kvinder, naiset, kobiety, zeny, zena, fem, pobfem, feminin*, femenin*, "
    "perempuan, kadın, женщины, إناث, หญิง, 女, 여자, 여성, wanita, femei, zenski, zenske, "
    "moterys, sievietes, naised, γυναίκες, θήλεις, жінки, أنثى, زن, konur, жени, женский, женщин, "
    "женски, женско, әйелдер, zensko, zene, femra, wanawake, qadınlar, ayollar, ქალი, կին, կանայք, "
    "эмэгтэй, נשים, נקבות, महिला, মহিলা, الإناث, femalepop*, dones, nok, kobiet"
)
MALE, FEMALE, SEX = Words(_MALE), Words(_FEMALE), Words(f"{_MALE}, {_FEMALE}")
PART = Words(
    "age, aged, ages, under, over, years old, urban*, rural*, foreign*, auslander*, etranger*, "
    "extranjer*, stranieri, working, youth, child*, adult*, elderly, slum*, refugee*, largest, "
    "estimatesbase, estimates base, gq, group quarters, lower, upper, low, high, lo, hi, 日本人, "
    "外国人, 城镇, 乡村, городск*, сельск*, міське, сільське, urbain*, perkotaan, perdesaan, "
    "miasta, wies"
)
MEASURE = Words(
    "%, ±, percent*, pct, share, rate, rates, ratio, densit*, densidad*, *dichte, *dichtheid, "
    "growth, change, chg, increase, variation, variacion, variazione, veranderung, *groei, km, sq, "
    "per, taux, tasa, taxa, tasso, rank, gdp*, 密度, 率, 増減, 性比, 生产总值, 밀도, 증감, 성장률, "
    "증가율, 성비, процент*, доля, плотность, прирост, удельный, porcent*, pourcent*, prozent*, "
    "anteil, persentase, proport*, proporc*, kepadatan, laju, rasio, razon, crecimiento, "
    "crescimento, oran*, yuzde, 比重, 割合, 構成比, 性别比, 구성비, 비율, نسبة"
)
EVENT = Words(
    "birth, births, deaths, *migra*, naissance*, deces, nacimiento*, defuncion*, geburt*, "
    "*geborene, gestorbene, household*, dwelling*, menages, haushalte, 世帯, 出生, 死亡, 출생, "
    "사망, 세대, doda, fodda, døde, fødte, kuolleet, death, vivienda*, hogares, domicilios, "
    "logements, 戶數, 户数, 가구, nati, morti, famiglie, nascimentos, obitos"
)
NOT_POPULATION = Words(
    "area, superficie, surface, flache, shape, lat, latitude, lon, long, longitude, index, income, "
    "fertility, tfr, expectancy, median, mean, average age, housing, error, moe, margin, "
    "difference, decimals, horizon, price*, sales, revenue, dollars, temperature, 面積, 和暦, "
    "age moyen, edad media, eta media, idade media, prumerny vek, durchschnittsalter, altitud*, "
    "jobs, employment, площадь, 面积, 면적, luas, powierzchnia, oppervlakte"
)
PLACE = Words(
    "name, nom, nombre, nome, naam, namn, navn, nazwa, nazev, libelle, libgeo, entity, place, "
    "lieu, geo, geograph*, geopolitical, geografi*, location, loc, area, areas, country, "
    "countries, nation, countrycode, countryname, geoname, areaname, statename, stname, ctyname, "
    "*fips, economy, state, states, county, counties, region*, regio, regiao, regioes, provinc*, "
    "territor*, district*, city, cities, town, village, ward, parish, borough, lga, authority, "
    "prefecture, continent, municip*, commune, comune, comuna, comunidad*, departe*, departa*, "
    "department, pays, pais, paese, land, *lander, bundesland, kreis*, gemeinde*, gemeente*, "
    "kanton, canton, kommun*, lan, fylke, omrade, alue, kunta, estado, entidad*, uf, "
    "unidade da federacao, ciudad, cidade, ville, stadt, ort, wojewodztwo, powiat, gmina, kraj, "
    "okres, obec, nacional, fips, iso, nuts, codgeo, ags, gkz, регион, страна, область, "
    "территория, 地域, 都道府県, 市区町村, 全国, 地区, 省, 행정구역, 지역, nama, kota, kabupaten, "
    "kecamatan, kelurahan, desa, wilayah, provinsi, negeri, daerah, mukim, barangay, woreda, "
    "wereda, zone, division, subcounty, constituency, governorate, gouvernorat, wilaya, upazila, "
    "tehsil, taluk, distrito, parroquia, localidad*, corregimiento, arrondissement, il, ilce, "
    "judet*, oblast, tinh, จังหวัด, المحافظة, 市区町村名, 縣市, 區域, 시도, 시군구, sveitarfelag, "
    "maakond, obcina, savivaldybe, teritor*, област*, общин*, район*, муниципал*, округ, субъект*, "
    "περιφερει*, δημος, megye, telepules*, opstina, zupanija, apskritis, novads, marz, aimag, "
    "mkoa, emirate, jurisdic*, concelho, freguesia, 區域別"
)
CODE = Words(
    "code, codes, *code, id, iso, *fips*, geoid, abbr*, cod, codigo, codice, codgeo, kod, kode, "
    "koodi, ags, gkz, nuts, *schlussel, dguid, gss, mnemonic, код, コード, 代码, 코드, pcode, "
    "ubigeo, cve, clave, psgc, divipola, kodas, kods, sifra, κωδικος, шифра, รหัส, 代碼"
)
_SEX_HEADER = (
    "sex, sexes, sexe, sexo, sesso, gender, genero, geschlecht, geslacht, kon, kjønn, køn, "
    "sukupuoli, płec, pohlavi, kelamin, jantina, cinsiyet, пол, 男女, 性別, 性别, 성별, sexos, "
    "gioi tinh, เพศ, النوع, الجنس, kyn, sugu, dzimums, lytis, spol, pol, nem, pohlavie, jinsia, "
    "gjinia, стать, φυλο"
)
_AGE_HEADER = (
    "age, ages, agegr*, edad, edades, idade, etari*, eta, alter, altersgruppe*, altersjahr*, "
    "leeftijd, alder, ika, wiek, vek, umur, yas, возраст, 年齢, 年龄, 연령, usia, tuoi, varsta, "
    "starost, อายุ, العمر, 年齡, 나이, tranche d age, aldur, vanus, vecums, amzius, umri, mosha, "
    "korcsoport, eletkor, vanuseruhm*, dob, varste, възраст, вік, ηλικι*, жас, ასაკი, տարիք*, גיל, "
    "आयु, उमेर, سن"
)
SEX_HEADER, AGE_HEADER = Words(_SEX_HEADER), Words(_AGE_HEADER)
_SEX_OR_AGE = f"{_SEX_HEADER}, {_AGE_HEADER}"
SEX_OR_AGE = Words(_SEX_OR_AGE)
BREAKDOWN = Words(
    f"{_SEX_OR_AGE}, marital, "
    "civil*, burgerlijke, citizen*, nationalit*, nacionalidad, birth, race, ethnic*, variant*, "
    "scenario, type, tipo, indicator*, indic, indicador, indicateur, measure, variable, variavel, "
    "series name, series code, data series, subject, statistic*, element, item, contents, "
    "tabellinnehall, statistikkvariabel, tiedot, "
    "description, onderwerp, freq*, method, model, edition, vintage, revision, version, category, "
    "group, gruppe, 表章項目, 항목, 가정별"
)
ANNOTATION = Words(
    "note, notes, nota, notas, footnote*, flag*, status, symbol, comment*, remark*, source, "
    "sources, fuente, fonte, quelle, ref, reference, reliability, structure, dataflow, update*, "
    "capital, url, annotation, 注"
)
UNIT = Words(
    "unit, units, uom, scale, scalar factor, magnitude, multiplier, power code, unite, unidad, "
    "einheit, eenheid, enhet, 単位, 单位, 단위"
)
NOTE_OPENING = Words(
    "note, notes, source, sources, footnote*, last update*, last modified, latest update, "
    "updated, release*, "
    "copyright, fuente, fonte, quelle, bron, stand, nota, notas, exported, generated, downloaded"
)
ABOUT_THE_DATA = Words(
    "meta*, note, notes, content*, index, cover*, readme, read me, about, info*, structure, "
    "summary, definition*, documentation, source*, footnote*, flags, legend*, inquiries, "
    "enquiries, licen*, notas, sommaire, inhalt*, related"
)
VARIANT = Words(
    "variant*, scenari*, szenari*, escenario*, cenario*, hypothes*, hipotes*, alternativ*"
)
VARIANT_NAME = Words(
    "variant*, scenario, low, lower, medium, middle, high, higher, upper, principal, main, "
    "baseline, constant, zero, bas, basse, haut, haute, baja, bajo, alta, alto, niedrig, hoch"
)
# France's "population totale" counts students and others in two communes.
COUNTED_ONCE = Words("population municipale, pmun")
PROJECTED = Words("medium, projection*, projected, forecast*")
RESIDENCE = Words(
    "urban, rural, urbana, urbano, urbain, urbaine, rurale, perkotaan, perdesaan, городское, "
    "сельское, 城镇, 乡村, cabecera, rurales, urbanas, urbains, ruraux"
)
# Headers of rival figures for the same people, which must never be added up.
ALTERNATIVE = Words(
    "variant*, scenari*, method, model, edition, vintage, revision, version, source, status, "
    "program*, basis, indicator*, indic, measure, unit, statistic*, variable, freq*, note, flag"
)
OTHER_SEX = Words("intersex, divers, diverse, transgender, third gender, non binary")
INDICATOR = Words("indicator*, indicador, indicateur, series name, measure, subject descriptor")
SERIAL = Words("no, s n, s no, sn, nr, sl no, sr no, serial, rank, row, index, sort order")
LINKS = Words("of, the, de, du, des, la, del, der, and, or, y, e, et, ref, alpha, 2, 3, 49")
# Kinds of area whose order is the same everywhere, from the coarsest.
SCALES = (
    Words("continent"),
    Words("country, pays, pais, nation"),
    Words("state, provinc*, estado, uf, bundesland, prefecture"),
    Words("county, district, city, town, village, lga, municip*, commune, gemeinde, kreis"),
)
